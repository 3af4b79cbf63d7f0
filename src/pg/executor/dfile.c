/* The core pulls rows through the table reader, and hands back TIDs, whose rows this node fetches.
 */
#include "pg/executor/dfile.h"

#include "access/tableam.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "pg/distance/builtin.h"
#include "pg/distance/function.h"
#include "pg/executor/explain.h"
#include "pg/executor/key_identity.h"
#include "pg/executor/table_reader.h"
#include "pg/host/buffers.h"
#include "pg/host/files.h"
#include "pg/planner/scan_keys.h"
#include "pg/settings.h"
#include "utils/memutils.h"

typedef struct DFileState {
    CustomScanState node;
    MiHostTable table;
    List* orders;
    List* conditions;
    ExprState* clauses;
    const MiKnown* known; /* NULL for a user's function */
    MiMetricSpec metric;
    MiIdentity identity;
    bool has_identity;
    double expected;
    bool lossy;
    MemoryContext search_context;
    MiScan* core; /* NULL before the first fetch, and if no row can match */
    MiHostFiles* files;
    bool started;
    MiCounters spent;
} DFileState;

/*
 * The epoch is that of the start of the statement, when the key was compiled. If a function is
 * replaced later, no other statement shares what this one goes on to leave in the cache.
 */
static void identify(DFileState* state, Expr* key, bool built_in) {
    CustomScan* plan = (CustomScan*)state->node.ss.ps.plan;
    Relation relation = state->node.ss.ss_currentRelation;
    uint64 epoch = mi_function_epoch;
    /* The core tells built-in metrics apart, and all the scores of one share its sketch. */
    Oid function = built_in ? InvalidOid : list_nth_oid(plan->custom_private, MI_DFILE_FUNCTION);

    if (!mi_heap_pages_serve(relation, state->node.ss.ps.state->es_snapshot)) {
        return;
    }
    state->identity = mi_identity_of(relation);
    state->identity.key = mi_key_identity(key, plan->scan.scanrelid, function,
                                          list_nth_oid(plan->custom_private, MI_DFILE_COLLATION));
    state->identity.function_epoch = built_in && mi_key_is_column(key) ? 0 : epoch;
    state->has_identity = state->identity.key != 0;
}

static void begin(CustomScanState* node, EState* estate, int flags) {
    DFileState* state = (DFileState*)node;
    CustomScan* plan = (CustomScan*)node->ss.ps.plan;
    PlanState* parent = &node->ss.ps;
    Relation relation = node->ss.ss_currentRelation;
    Expr* key = list_nth(plan->custom_exprs, MI_DFILE_KEY);
    Oid function = list_nth_oid(plan->custom_private, MI_DFILE_FUNCTION);

    /* The executor has assumed a virtual slot, which cannot hold a table's rows. */
    ExecInitScanTupleSlot(estate, &node->ss, RelationGetDescr(relation),
                          table_slot_callbacks(relation));
    parent->subPlan = NIL;
    ExecAssignScanProjectionInfo(&node->ss);
    parent->qual = ExecInitQual(plan->scan.plan.qual, parent);

    state->table.node = &node->ss;
    state->table.key = ExecInitExpr(key, parent);
    state->orders = ExecInitExprList(list_nth(plan->custom_exprs, MI_DFILE_ORDER_ROWS), parent);
    state->conditions =
        ExecInitExprList(list_nth(plan->custom_exprs, MI_DFILE_CONDITION_ROWS), parent);
    state->clauses = ExecInitQual(list_nth(plan->custom_exprs, MI_DFILE_CLAUSES), parent);
    state->expected = list_nth_oid(plan->custom_private, MI_DFILE_EXPECTED_ROWS);
    state->lossy = list_nth_oid(plan->custom_private, MI_DFILE_LOSSY) != 0;
    state->search_context =
        AllocSetContextCreate(estate->es_query_cxt, "metricidx keys", ALLOCSET_SMALL_SIZES);
    state->known = mi_metric_for_call(function, exprType((Node*)key),
                                      list_nth_oid(plan->custom_private, MI_DFILE_COLLATION),
                                      &state->metric, &state->table.codec);
    if ((flags & EXEC_FLAG_EXPLAIN_ONLY) == 0) {
        identify(state, key, state->known != NULL);
    }
    mi_own(estate->es_query_cxt, &state->core);
}

/* NULL also if a function has been replaced since the statement began, as under a cursor. */
static const MiIdentity* current_identity(const DFileState* state) {
    uint64 epoch = state->identity.function_epoch;

    return state->has_identity && (epoch == 0 || epoch == mi_function_epoch) ? &state->identity
                                                                             : NULL;
}

static void start(DFileState* state) {
    ExprContext* context = state->node.ss.ps.ps_ExprContext;
    MemoryContext caller;
    MiScanSettings settings;
    ListCell* cell;
    bool null;

    mi_release(&state->core);
    mi_files_renew(&state->files, state->search_context);
    settings = mi_scan_settings(state->expected, state->files);
    caller = MemoryContextSwitchTo(state->search_context);
    mi_check(mi_dfile_new(&state->metric, &state->table, current_identity(state), &settings,
                          &state->core),
             NULL);
    foreach (cell, state->orders) {
        MiDerived order = mi_read_order(ExecEvalExpr(lfirst(cell), context, &null));

        order.known = state->known;
        if (!order.null) {
            mi_check(mi_apply_order(state->core, &state->table.codec, &order), NULL);
        }
    }
    foreach (cell, state->conditions) {
        MiDerived condition = mi_read_condition(ExecEvalExpr(lfirst(cell), context, &null));

        condition.known = state->known;
        if (condition.null) {
            mi_release(&state->core);
            break;
        }
        mi_check(mi_apply_condition(state->core, &state->table.codec, &condition), NULL);
    }
    MemoryContextSwitchTo(caller);
    state->started = true;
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

static void add_work_since(MiCounters* spent, const MiCounters* before) {
    MiCounters now = mi_counters();

    spent->distances += now.distances - before->distances;
    spent->dcache_hits += now.dcache_hits - before->dcache_hits;
    spent->dcache_pruned += now.dcache_pruned - before->dcache_pruned;
    spent->pages_read += now.pages_read - before->pages_read;
    spent->pages_bounded += now.pages_bounded - before->pages_bounded;
    spent->pages_replayed += now.pages_replayed - before->pages_replayed;
    spent->pages_learned += now.pages_learned - before->pages_learned;
}

static TupleTableSlot* next_result(ScanState* node) {
    DFileState* state = (DFileState*)node;
    MiCounters before = mi_counters();
    MiHit hit = {0};

    mi_apply_cache_settings();
    if (!state->started) {
        start(state);
    }
    if (state->core != NULL && !mi_scan_next(state->core, &hit)) {
        raise_for_row(node);
    }
    mi_heap_pages_release(&state->table.pages); /* the core is never in the middle of a page here */
    add_work_since(&state->spent, &before);
    if (!hit.found) {
        return ExecClearTuple(node->ss_ScanTupleSlot);
    }
    mi_table_fetch_result(&state->table, hit.tid);
    return node->ss_ScanTupleSlot;
}

/* Also for a row that another transaction has changed, under UPDATE or FOR UPDATE. */
static bool recheck(ScanState* state, TupleTableSlot* slot) {
    state->ps.ps_ExprContext->ecxt_scantuple = slot;
    return ExecQualAndReset(((DFileState*)state)->clauses, state->ps.ps_ExprContext);
}

static TupleTableSlot* next_match(ScanState* node) {
    TupleTableSlot* slot;

    do {
        slot = next_result(node);
    } while (!TupIsNull(slot) && ((DFileState*)node)->lossy && !recheck(node, slot));
    return slot;
}

static TupleTableSlot* execute(CustomScanState* node) {
    return ExecScan(&node->ss, next_match, recheck);
}

static void rescan(CustomScanState* node) {
    DFileState* state = (DFileState*)node;

    mi_release(&state->core);
    state->started = false;
    ExecScanReScan(&node->ss);
}

static void end(CustomScanState* node) {
    DFileState* state = (DFileState*)node;

    mi_release(&state->core);
    mi_files_end(state->files);
    mi_table_close(&state->table);
}

static void explain(CustomScanState* node, List* ancestors, ExplainState* es) {
    const MiCounters* spent = &((DFileState*)node)->spent;

    mi_explain_expressions("Within", MI_DFILE_CLAUSES, node->ss.ps.plan, ancestors, es);
    mi_explain_expressions("Ranked By", MI_DFILE_ORDER_DISTANCES, node->ss.ps.plan, ancestors, es);
    if (es->analyze) {
        ExplainPropertyUInteger("Distances Computed", NULL, spent->distances, es);
        ExplainPropertyUInteger("Distances Pruned", NULL, spent->dcache_pruned, es);
        ExplainPropertyUInteger("Distances Found in Cache", NULL, spent->dcache_hits, es);
    }
    /* A search that does not go by pages counts none. */
    if (es->analyze && (es->format != EXPLAIN_FORMAT_TEXT ||
                        spent->pages_read + spent->pages_bounded + spent->pages_replayed > 0)) {
        ExplainPropertyUInteger("Pages Read", NULL, spent->pages_read, es);
        ExplainPropertyUInteger("Pages Bounded", NULL, spent->pages_bounded, es);
        ExplainPropertyUInteger("Pages Replayed", NULL, spent->pages_replayed, es);
        ExplainPropertyUInteger("Pages Learned", NULL, spent->pages_learned, es);
    }
}

static Node* create_state(CustomScan* plan) {
    static const CustomExecMethods methods = {.CustomName = "D-file",
                                              .BeginCustomScan = begin,
                                              .ExecCustomScan = execute,
                                              .EndCustomScan = end,
                                              .ReScanCustomScan = rescan,
                                              .ExplainCustomScan = explain};
    DFileState* state = (DFileState*)newNode(sizeof(DFileState), T_CustomScanState);

    state->node.methods = &methods;
    return (Node*)state;
}

const CustomScanMethods mi_dfile_methods = {"D-file", create_state};

void mi_dfile_initialize(void) {
    RegisterCustomScanMethods(&mi_dfile_methods);
}
