#include "pg/index.h"

#include "access/genam.h"
#include "access/xlog.h"

#include "pg/distances.h"
#include "pg/function.h"
#include "pg/methods.h"
#include "pg/opclass.h"
#include "pg/settings.h"
#include "utils/memutils.h"
#include "utils/rel.h"

MiOpenIndex* mi_index_open(Relation index) {
    MiOpenIndex* open = palloc0(sizeof(MiOpenIndex));
    FmgrInfo* distance = index_getprocinfo(index, 1, MI_DISTANCE_PROC);
    MiMetricSpec metric;
    uint64 definition;

    open->function = mi_metric_open(distance, index->rd_opcintype[0], index->rd_indcollation[0],
                                    &metric, &open->codec);
    definition = OidIsValid(open->function) ? mi_function_definition(open->function) : 0;
    open->metric = metric.name;
    open->pages = (MiHostPages){.index = index, .fork = MAIN_FORKNUM};
    mi_own(CurrentMemoryContext, &open->core);
    mi_check(mi_index_new(mi_method_of(index)->name, &metric, definition, mi_options_of(index),
                          &open->pages, &open->core),
             index);
    return open;
}

/* The indexes that were found fresh in the current epoch of functions. */
static List* fresh_indexes = NIL;
static uint64 fresh_epoch = 0;

void mi_index_ready(MiOpenIndex* open) {
    Relation index = open->pages.index;
    uint64 epoch = mi_function_epoch;

    mi_apply_cache_settings();
    if (!OidIsValid(open->function) || open->epoch == epoch) {
        return;
    }
    if (fresh_epoch != epoch || !list_member_oid(fresh_indexes, RelationGetRelid(index))) {
        MemoryContext caller;

        mi_check(mi_index_require_fresh(open->core, mi_function_definition(open->function),
                                        !RecoveryInProgress()),
                 index);
        if (fresh_epoch != epoch) {
            list_free(fresh_indexes);
            fresh_indexes = NIL;
            fresh_epoch = epoch;
        }
        caller = MemoryContextSwitchTo(TopMemoryContext);
        fresh_indexes = lappend_oid(fresh_indexes, RelationGetRelid(index));
        MemoryContextSwitchTo(caller);
    }
    open->epoch = epoch;
}
