#include "pg/index.h"

#include "access/genam.h"
#include "access/xlog.h"
#include "catalog/pg_type.h"
#include "pg/distances.h"
#include "pg/function.h"
#include "pg/methods.h"
#include "pg/opclass.h"
#include "utils/memutils.h"
#include "utils/rel.h"

MiOpenIndex* mi_index_open(Relation index) {
    MiOpenIndex* open = palloc0(sizeof(MiOpenIndex));
    FmgrInfo* distance = index_getprocinfo(index, 1, MI_DISTANCE_PROC);
    const MiBuiltin* builtin = mi_builtin_at(distance->fn_addr);
    MiMetricSpec metric = {0};
    uint64 definition = 0;

    if (builtin != NULL) {
        metric.name = builtin->metric;
        open->codec = builtin->codec;
        open->codec.element = index->rd_opcintype[0] == FLOAT4ARRAYOID ? FLOAT4OID : FLOAT8OID;
    } else {
        open->function = index_getprocid(index, 1, MI_USER_PROC);
        open->function = OidIsValid(open->function) ? open->function : distance->fn_oid;
        mi_function_open(open->function, index->rd_indcollation[0], &metric, &open->codec);
        definition = mi_function_definition(open->function);
    }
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
