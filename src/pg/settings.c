#include "pg/settings.h"

#include <limits.h>

#include "pg/distance/function.h"
#include "tcop/utility.h"
#include "utils/guc.h"
#include "utils/plancache.h"

bool mi_enable_dfile = true;
bool mi_enable_join = true;
double mi_epsilon = 0;

static bool enable_avx512 = true;
static MiCacheSettings cache = {.mode = MI_CACHE_AUTO,
                                .kilobytes = 64 * 1024,
                                .pivots = 100,
                                .selection = MI_SELECT_RECENT,
                                .policy = MI_POLICY_OBSOLETE,
                                .percentile = 50};

const MiCacheSettings* mi_cache_settings(void) {
    return &cache;
}

void mi_apply_cache_settings(void) {
    cache.user = GetUserId();
    cache.epoch = mi_function_epoch;
    mi_cache_configure(&cache);
}

MiScanSettings mi_scan_settings(double expected, MiHostFiles* files) {
    return (MiScanSettings){
        .expected = (size_t)Min(expected, 1e9), .memory = (size_t)work_mem * 1024, .files = files};
}

static void resize_cache(int kilobytes, void* extra) {
    if (kilobytes != cache.kilobytes) {
        mi_cache_reset();
    }
}

/* A plan marks an ordering as approximate only if it is made while epsilon is set. */
static void replan_for_epsilon(double epsilon, void* extra) {
    if (epsilon > 0 && mi_epsilon == 0) {
        ResetPlanCache();
    }
}

static void choose_simd(bool allowed, void* extra) {
    mi_simd_allow_avx512(allowed);
}

static ProcessUtility_hook_type previous_utility = NULL;

/* A pooler's DISCARD ALL must not leave one client's queries for the next. */
static void process_utility(PlannedStmt* statement, const char* text, bool read_only,
                            ProcessUtilityContext context, ParamListInfo parameters,
                            QueryEnvironment* environment, DestReceiver* receiver,
                            QueryCompletion* completion) {
    if (IsA(statement->utilityStmt, DiscardStmt) &&
        castNode(DiscardStmt, statement->utilityStmt)->target == DISCARD_ALL) {
        mi_cache_reset();
    }
    (previous_utility != NULL ? previous_utility : standard_ProcessUtility)(
        statement, text, read_only, context, parameters, environment, receiver, completion);
}

void mi_settings_initialize(void) {
    static const struct config_enum_entry modes[] = {
        {"auto", MI_CACHE_AUTO, false}, {"on", MI_CACHE_ON, false},    {"off", MI_CACHE_OFF, false},
        {"true", MI_CACHE_ON, true},    {"false", MI_CACHE_OFF, true}, {NULL}};
    static const struct config_enum_entry selections[] = {
        {"recent", MI_SELECT_RECENT, false}, {"internal", MI_SELECT_INTERNAL, false}, {NULL}};
    static const struct config_enum_entry policies[] = {
        {"obsolete", MI_POLICY_OBSOLETE, false},
        {"obsolete_percentile", MI_POLICY_OBSOLETE_PERCENTILE, false},
        {"lru", MI_POLICY_LRU, false},
        {"smallest", MI_POLICY_SMALLEST, false},
        {NULL}};

    DefineCustomEnumVariable("metricidx.dcache", "Selects when the distance cache is used.",
                             "With auto it is used where it pays.", &cache.mode, cache.mode, modes,
                             PGC_USERSET, 0, NULL, NULL, NULL);
    DefineCustomIntVariable("metricidx.dcache_size",
                            "Sets the most memory for a connection's distance cache.", NULL,
                            &cache.kilobytes, cache.kilobytes, 0, MAX_KILOBYTES, PGC_USERSET,
                            GUC_UNIT_KB, NULL, resize_cache, NULL);
    DefineCustomIntVariable("metricidx.dcache_pivots",
                            "Sets how many earlier queries a search takes bounds from.", NULL,
                            &cache.pivots, cache.pivots, 1, MI_MAX_CACHE_PIVOTS, PGC_USERSET, 0,
                            NULL, NULL, NULL);
    DefineCustomEnumVariable(
        "metricidx.dcache_selection", "Selects which earlier queries a search takes bounds from.",
        NULL, &cache.selection, cache.selection, selections, PGC_USERSET, 0, NULL, NULL, NULL);
    DefineCustomEnumVariable("metricidx.dcache_policy",
                             "Selects which distance a full cache gives up.", NULL, &cache.policy,
                             cache.policy, policies, PGC_USERSET, 0, NULL, NULL, NULL);
    DefineCustomIntVariable(
        "metricidx.dcache_percentile",
        "Sets the percentile of distances that obsolete_percentile gives up first.", NULL,
        &cache.percentile, cache.percentile, 1, 99, PGC_USERSET, 0, NULL, NULL, NULL);
    DefineCustomBoolVariable("metricidx.enable_dfile", "Enables the planner's use of D-file scans.",
                             NULL, &mi_enable_dfile, mi_enable_dfile, PGC_USERSET, GUC_EXPLAIN,
                             NULL, NULL, NULL);
    DefineCustomBoolVariable(
        "metricidx.enable_join", "Enables the planner's use of similarity joins.", NULL,
        &mi_enable_join, mi_enable_join, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
    DefineCustomBoolVariable("metricidx.enable_avx512", "Enables the use of AVX-512 instructions.",
                             "Answers are the same either way.", &enable_avx512, enable_avx512,
                             PGC_USERSET, 0, NULL, choose_simd, NULL);
    DefineCustomRealVariable("metricidx.epsilon",
                             "Lets an ordering return rows up to 1 + epsilon times too far.",
                             "Zero gives exact answers.", &mi_epsilon, 0, 0, 1000, PGC_USERSET,
                             GUC_EXPLAIN, NULL, replan_for_epsilon, NULL);
    MarkGUCPrefixReserved("metricidx");
    previous_utility = ProcessUtility_hook;
    ProcessUtility_hook = process_utility;
}
