/*
 * The core pulls rows from the table through this node, and hands back TIDs, whose rows the node
 * fetches again. The core sees only rows that have passed the plan's other conditions, those of
 * row-level security first. So no hidden row reaches the metric or narrows the search.
 */
#include "pg/executor/dfile.h"

#include "access/tableam.h"
#include "commands/explain.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "pg/distance/builtin.h"
#include "pg/planner/scan_keys.h"
#include "pg/settings.h"
#include "utils/ruleutils.h"

#if PG_VERSION_NUM >= 180000
#include "commands/explain_format.h"
#endif

struct MiHostTable {
    CustomScanState node;
    TableScanDesc scan;
    ExprState* key;
    List* orders;
    List* conditions;
    ExprState* clauses;
    MiMetricSpec metric;
    MiCodec codec;
    MiDecoded decoded;
    double expected;
    MiScan* core; /* NULL before the first fetch, and if no row can match */
    bool started;
    MiCounters spent;
};

static void begin(CustomScanState* node, EState* estate, int flags) {
    MiHostTable* table = (MiHostTable*)node;
    CustomScan* plan = (CustomScan*)node->ss.ps.plan;
    PlanState* state = &node->ss.ps;
    Relation relation = node->ss.ss_currentRelation;
    Expr* key = list_nth(plan->custom_exprs, MI_DFILE_KEY);
    FmgrInfo distance;

    /* The executor has assumed a virtual slot, which cannot hold a table's rows. */
    ExecInitScanTupleSlot(estate, &node->ss, RelationGetDescr(relation),
                          table_slot_callbacks(relation));
    state->subPlan = NIL;
    ExecAssignScanProjectionInfo(&node->ss);
    state->qual = ExecInitQual(plan->scan.plan.qual, state);

    table->key = ExecInitExpr(key, state);
    table->orders = ExecInitExprList(list_nth(plan->custom_exprs, MI_DFILE_ORDER_ROWS), state);
    table->conditions =
        ExecInitExprList(list_nth(plan->custom_exprs, MI_DFILE_CONDITION_ROWS), state);
    table->clauses = ExecInitQual(list_nth(plan->custom_exprs, MI_DFILE_CLAUSES), state);
    table->expected = list_nth_oid(plan->custom_private, MI_DFILE_EXPECTED_ROWS);
    fmgr_info(list_nth_oid(plan->custom_private, MI_DFILE_FUNCTION), &distance);
    mi_metric_open(&distance, getBaseType(exprType((Node*)key)),
                   list_nth_oid(plan->custom_private, MI_DFILE_COLLATION), &table->metric,
                   &table->codec);
    mi_own(estate->es_query_cxt, &table->core);
}

static void rewind_table(MiHostTable* table) {
    ScanState* state = &table->node.ss;

    if (table->scan == NULL) {
        MemoryContext caller = MemoryContextSwitchTo(state->ps.state->es_query_cxt);

        table->scan =
            table_beginscan(state->ss_currentRelation, state->ps.state->es_snapshot, 0, NULL);
        MemoryContextSwitchTo(caller);
    } else {
        table_rescan(table->scan, NULL);
    }
}

bool mi_host_table_rewind(MiHostTable* table) {
    MI_RETURN_GUARDED(rewind_table(table));
}

static ExprContext* context_for_row(MiHostTable* table) {
    ExprContext* context = table->node.ss.ps.ps_ExprContext;

    ResetExprContext(context);
    context->ecxt_scantuple = table->node.ss.ss_ScanTupleSlot;
    return context;
}

static const MiValue* key_of_row(MiHostTable* table, ExprContext* context) {
    MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
    bool null;
    Datum datum = ExecEvalExpr(table->key, context, &null);
    const MiValue* key = null ? NULL : mi_decode(&table->codec, datum, &table->decoded);

    MemoryContextSwitchTo(caller);
    return key;
}

/*
 * A heap page fills from its end, so the next row usually lies just below this one. The processor
 * does not foresee that, as each row is read upwards. A wrong guess wastes one key's worth.
 * GCC would drop a call to a function that only prefetches.
 */
static pg_attribute_always_inline void prefetch_next_row(TupleTableSlot* slot, const MiValue* key) {
    HeapTuple row = TTS_IS_BUFFERTUPLE(slot) ? ((BufferHeapTupleTableSlot*)slot)->base.tuple : NULL;

    if (row != NULL && key != NULL) {
        const char* next = (const char*)row->t_data - MAXALIGN(row->t_len);

        for (size_t offset = 0; offset < Min(row->t_len, key->size + 64); offset += 64) {
            __builtin_prefetch(next + offset);
        }
    }
}

static bool next_row(MiHostTable* table, uint64_t* tid, const MiValue** key) {
    TupleTableSlot* slot = table->node.ss.ss_ScanTupleSlot;

    while (table_scan_getnextslot(table->scan, ForwardScanDirection, slot)) {
        ExprContext* context = context_for_row(table);

        CHECK_FOR_INTERRUPTS();
        if (ExecQual(table->node.ss.ps.qual, context)) {
            *tid = mi_pack_tid(&slot->tts_tid);
            *key = key_of_row(table, context);
            prefetch_next_row(slot, *key);
            return true;
        }
        InstrCountFiltered1(&table->node, 1);
    }
    return false;
}

bool mi_host_table_next(MiHostTable* table, bool* found, uint64_t* tid, const MiValue** key) {
    MI_RETURN_GUARDED(*found = next_row(table, tid, key));
}

static void fetch_row(MiHostTable* table, uint64 packed) {
    ScanState* state = &table->node.ss;
    ItemPointerData tid;

    mi_unpack_tid(packed, &tid);
    if (!table_tuple_fetch_row_version(state->ss_currentRelation, &tid,
                                       state->ps.state->es_snapshot, state->ss_ScanTupleSlot)) {
        elog(ERROR, "a row has vanished from a snapshot");
    }
}

bool mi_host_table_fetch(MiHostTable* table, uint64_t tid, const MiValue** key) {
    MI_RETURN_GUARDED(fetch_row(table, tid); *key = key_of_row(table, context_for_row(table)));
}

static void start(MiHostTable* table) {
    ExprContext* context = table->node.ss.ps.ps_ExprContext;
    MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
    MiScanSettings settings = mi_scan_settings(table->expected);
    ListCell* cell;
    bool null;

    mi_release(&table->core);
    mi_check(mi_dfile_new(&table->metric, table, &settings, &table->core), NULL);
    foreach (cell, table->orders) {
        MiDerived order = mi_read_order(ExecEvalExpr(lfirst(cell), context, &null));

        if (!order.null) {
            mi_check(mi_apply_order(table->core, &table->codec, &order), NULL);
        }
    }
    foreach (cell, table->conditions) {
        MiDerived condition = mi_read_condition(ExecEvalExpr(lfirst(cell), context, &null));

        if (condition.null) {
            mi_release(&table->core);
            break;
        }
        mi_check(mi_apply_condition(table->core, &table->codec, &condition), NULL);
    }
    MemoryContextSwitchTo(caller);
    table->started = true;
}

/* The core measures a row right after reading it, so the slot holds the one that it failed on. */
static void raise_for_row(ScanState* state) {
    TupleTableSlot* slot = state->ss_ScanTupleSlot;

    if (!mi_failed_on_shape() || TupIsNull(slot)) {
        mi_raise(NULL);
    }
    mi_raise_with(mi_error(),
                  psprintf("The size of %s differs from that of the value searched for.",
                           mi_describe_row(state->ss_currentRelation, &slot->tts_tid)),
                  MI_SHAPE_HINT);
}

static TupleTableSlot* next_result(ScanState* state) {
    MiHostTable* table = (MiHostTable*)state;
    MiCounters before = mi_counters();
    MiCounters after;
    MiHit hit = {0};

    mi_apply_cache_settings();
    if (!table->started) {
        start(table);
    }
    if (table->core != NULL && !mi_scan_next(table->core, &hit)) {
        raise_for_row(state);
    }
    after = mi_counters();
    table->spent.distances += after.distances - before.distances;
    table->spent.dcache_hits += after.dcache_hits - before.dcache_hits;
    table->spent.dcache_pruned += after.dcache_pruned - before.dcache_pruned;
    if (!hit.found) {
        return ExecClearTuple(state->ss_ScanTupleSlot);
    }
    fetch_row(table, hit.tid);
    return state->ss_ScanTupleSlot;
}

/* For a row that another transaction has changed, under UPDATE or FOR UPDATE. */
static bool recheck(ScanState* state, TupleTableSlot* slot) {
    state->ps.ps_ExprContext->ecxt_scantuple = slot;
    return ExecQualAndReset(((MiHostTable*)state)->clauses, state->ps.ps_ExprContext);
}

static TupleTableSlot* execute(CustomScanState* node) {
    return ExecScan(&node->ss, next_result, recheck);
}

static void rescan(CustomScanState* node) {
    MiHostTable* table = (MiHostTable*)node;

    mi_release(&table->core);
    table->started = false;
    ExecScanReScan(&node->ss);
}

static void end(CustomScanState* node) {
    MiHostTable* table = (MiHostTable*)node;

    mi_release(&table->core);
    if (table->scan != NULL) {
        table_endscan(table->scan);
    }
}

static void explain_list(const char* label, int part, Plan* plan, List* ancestors,
                         ExplainState* es) {
    List* expressions = list_nth(((CustomScan*)plan)->custom_exprs, part);

    if (expressions != NIL) {
        List* context = set_deparse_context_plan(es->deparse_cxt, plan, ancestors);

        ExplainPropertyText(
            label,
            deparse_expression((Node*)make_ands_explicit(expressions), context, es->verbose, false),
            es);
    }
}

static void explain(CustomScanState* node, List* ancestors, ExplainState* es) {
    const MiCounters* spent = &((MiHostTable*)node)->spent;

    explain_list("Within", MI_DFILE_CLAUSES, node->ss.ps.plan, ancestors, es);
    explain_list("Ranked By", MI_DFILE_ORDER_DISTANCES, node->ss.ps.plan, ancestors, es);
    if (es->analyze) {
        ExplainPropertyUInteger("Distances Computed", NULL, spent->distances, es);
        ExplainPropertyUInteger("Distances Pruned", NULL, spent->dcache_pruned, es);
        ExplainPropertyUInteger("Distances Found in Cache", NULL, spent->dcache_hits, es);
    }
}

static Node* create_state(CustomScan* plan) {
    static const CustomExecMethods methods = {.CustomName = "D-file",
                                              .BeginCustomScan = begin,
                                              .ExecCustomScan = execute,
                                              .EndCustomScan = end,
                                              .ReScanCustomScan = rescan,
                                              .ExplainCustomScan = explain};
    MiHostTable* table = (MiHostTable*)newNode(sizeof(MiHostTable), T_CustomScanState);

    table->node.methods = &methods;
    return (Node*)table;
}

const CustomScanMethods mi_dfile_methods = {"D-file", create_state};

void mi_dfile_initialize(void) {
    RegisterCustomScanMethods(&mi_dfile_methods);
}
