/* What happens when a backend loads the library. Nothing needs it to be preloaded. */
#include "pg/host/errors.h"

#include "pg/am/handler.h"
#include "pg/distance/function.h"
#include "pg/distance/search_path.h"
#include "pg/executor/dfile.h"
#include "pg/executor/join.h"
#include "pg/planner/distinct.h"
#include "pg/planner/epsilon.h"
#include "pg/planner/joins.h"
#include "pg/planner/paths.h"
#include "pg/settings.h"

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init(void); /* NOLINT(bugprone-reserved-identifier) */

void _PG_init(void) { /* NOLINT(bugprone-reserved-identifier) */
    mi_initialize();
    mi_settings_initialize();
    mi_methods_initialize();
    mi_function_initialize();
    mi_search_path_initialize();
    mi_paths_initialize();
    mi_joins_initialize();
    mi_distinct_initialize();
    mi_epsilon_initialize();
    mi_dfile_initialize();
    mi_join_node_initialize();
}
