#include "pg/settings.h"

#include "utils/guc.h"

double mi_epsilon = 0;
bool mi_enable_dfile = true;

void mi_settings_initialize(void) {
    DefineCustomRealVariable("metricidx.epsilon",
                             "Lets an index return neighbours up to 1 + epsilon times too far.",
                             "Zero gives exact answers.", &mi_epsilon, 0, 0, 1000, PGC_USERSET,
                             GUC_EXPLAIN, NULL, NULL, NULL);
    DefineCustomBoolVariable("metricidx.enable_dfile", "Enables the planner's use of D-file scans.",
                             NULL, &mi_enable_dfile, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL,
                             NULL);
}
