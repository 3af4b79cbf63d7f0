/*
 * This node reads its children and hands their rows to the core, which keeps them and finds the
 * pairs within the radius. The node then tests the join's other clauses. See src/core/join.
 */
#include "pg/executor/join.h"

#include "access/htup_details.h"
#include "access/parallel.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "pg/distance/builtin.h"
#include "pg/executor/explain.h"
#include "pg/executor/join_keys.h"
#include "pg/host/files.h"
#include "pg/planner/scan_keys.h"
#include "pg/settings.h"
#include "storage/spin.h"
#include "utils/memutils.h"

typedef struct Side {
    PlanState* plan;
    MiJoinKeys keys;
    TupleTableSlot* kept; /* a row that the core has returned */
    int first_column;     /* in the scan tuple */
    int column_count;
} Side;

typedef enum Step { START, FILL_BATCH, NEXT_OUTER, NEXT_PAIR, DONE } Step;

/* The work of a parallel query's workers. */
typedef struct SharedCounts {
    slock_t lock;
    MiJoinCounts counts;
} SharedCounts;

typedef struct JoinNode {
    CustomScanState node;
    Side outer;
    Side inner;
    MiJoinKind kind;
    bool lossy;
    ExprState* condition_row;
    ExprState* within;
    ExprState* other_clauses;
    const MiKnown* known; /* NULL for a user's function */
    MiMetricSpec metric;
    MiCodec codec;
    MemoryContext join_context;
    MemoryContext outer_context; /* holds the present outer row, in the first batch */
    MiHostFiles* files;
    MiJoin* core; /* NULL if the radius is, and after the last row */
    Step step;
    bool first_batch;
    bool inner_is_read;
    MiJoinCounts counts; /* of the joins that have ended */
    SharedCounts* shared;
} JoinNode;

static void begin_side(JoinNode* state, Side* side, Plan* child, int keys, int functions,
                       int flags) {
    CustomScan* plan = (CustomScan*)state->node.ss.ps.plan;
    EState* estate = state->node.ss.ps.state;

    side->plan = ExecInitNode(child, estate, flags & ~(EXEC_FLAG_BACKWARD | EXEC_FLAG_MARK));
    side->kept = ExecInitExtraTupleSlot(estate, ExecGetResultType(side->plan), &TTSOpsMinimalTuple);
    side->column_count = ExecGetResultType(side->plan)->natts;
    mi_join_keys_init(&side->keys, list_nth(plan->custom_exprs, keys),
                      list_nth(plan->custom_private, functions), &state->node.ss.ps);
    state->node.custom_ps = lappend(state->node.custom_ps, side->plan);
}

static void begin(CustomScanState* node, EState* estate, int flags) {
    JoinNode* state = (JoinNode*)node;
    CustomScan* plan = (CustomScan*)node->ss.ps.plan;
    PlanState* parent = &node->ss.ps;
    List* numbers = list_nth(plan->custom_private, MI_JOIN_NUMBERS);
    Node* key = linitial(list_nth(plan->custom_exprs, MI_JOIN_INNER_KEYS));

    begin_side(state, &state->outer, linitial(plan->custom_plans), MI_JOIN_OUTER_KEYS,
               MI_JOIN_OUTER_KEY_FUNCTIONS, flags);
    begin_side(state, &state->inner, lsecond(plan->custom_plans), MI_JOIN_INNER_KEYS,
               MI_JOIN_INNER_KEY_FUNCTIONS, flags);
    state->inner.first_column = state->outer.column_count;
    state->kind = (MiJoinKind)list_nth_oid(numbers, MI_JOIN_KIND);
    state->lossy = list_nth_oid(numbers, MI_JOIN_LOSSY) != 0;
    state->condition_row =
        ExecInitExpr(linitial(list_nth(plan->custom_exprs, MI_JOIN_CONDITION_ROW)), parent);
    state->within = ExecInitQual(list_nth(plan->custom_exprs, MI_JOIN_WITHIN), parent);
    state->other_clauses =
        ExecInitQual(list_nth(plan->custom_exprs, MI_JOIN_OTHER_CLAUSES), parent);
    state->known =
        mi_metric_for_call(list_nth_oid(numbers, MI_JOIN_FUNCTION), exprType(key),
                           list_nth_oid(numbers, MI_JOIN_COLLATION), &state->metric, &state->codec);
    state->join_context =
        AllocSetContextCreate(estate->es_query_cxt, "metricidx join", ALLOCSET_SMALL_SIZES);
    state->outer_context =
        AllocSetContextCreate(estate->es_query_cxt, "metricidx outer row", ALLOCSET_DEFAULT_SIZES);
    mi_own(estate->es_query_cxt, &state->core);
}

static void add_counts(MiJoinCounts* total, MiJoinCounts more) {
    total->batches = Max(total->batches, more.batches);
    total->bounded += more.bounded;
    total->measured += more.measured;
}

/* Frees the core's memory and files. A worker leaves its counts for the leader. */
static void stop(JoinNode* state) {
    if (state->core != NULL && state->shared != NULL && IsParallelWorker()) {
        MiJoinCounts own = mi_join_counts(state->core);

        SpinLockAcquire(&state->shared->lock);
        add_counts(&state->shared->counts, own);
        SpinLockRelease(&state->shared->lock);
    } else if (state->core != NULL) {
        add_counts(&state->counts, mi_join_counts(state->core));
    }
    mi_release(&state->core);
    mi_files_end(state->files);
    state->step = DONE;
}

static void start(JoinNode* state) {
    MemoryContext caller;
    MiDerived derived;
    bool null;

    mi_files_renew(&state->files, state->join_context);
    caller = MemoryContextSwitchTo(state->join_context);
    derived = mi_read_condition(
        ExecEvalExpr(state->condition_row, state->node.ss.ps.ps_ExprContext, &null));
    derived.known = state->known;
    if (!derived.null) {
        MiJoinCondition condition = {state->metric, mi_function_spec(&derived), derived.comparison,
                                     derived.radius, state->inner.keys.hashed != NIL};
        MiScanSettings settings =
            mi_scan_settings(state->outer.plan->plan->plan_rows, state->files);

        mi_check(mi_join_new(&condition, state->kind, &settings, &state->core), NULL);
    }
    MemoryContextSwitchTo(caller);
    state->first_batch = true;
    state->inner_is_read = true;
    state->step = state->core != NULL ? FILL_BATCH : NEXT_OUTER;
}

/* Makes the scan tuple of an outer and an inner row. NULL stands for a row of nulls. */
static void combine(JoinNode* state, TupleTableSlot* outer, TupleTableSlot* inner) {
    TupleTableSlot* scan = state->node.ss.ss_ScanTupleSlot;
    TupleTableSlot* const rows[] = {outer, inner};
    const Side* const sides[] = {&state->outer, &state->inner};

    ExecClearTuple(scan);
    for (size_t i = 0; i < lengthof(rows); i++) {
        int first = sides[i]->first_column;

        if (rows[i] != NULL) {
            slot_getallattrs(rows[i]);
        }
        for (int column = 0; column < sides[i]->column_count; column++) {
            scan->tts_values[first + column] = rows[i] != NULL ? rows[i]->tts_values[column] : 0;
            scan->tts_isnull[first + column] = rows[i] == NULL || rows[i]->tts_isnull[column];
        }
    }
    state->node.ss.ps.ps_ExprContext->ecxt_scantuple = ExecStoreVirtualTuple(scan);
}

/*
 * Puts a copy of a child's row in the side's own slot, and describes it for the core, all in the
 * memory context given. Returns false if the row can have no pair.
 */
static bool take_row(JoinNode* state, Side* side, TupleTableSlot* slot, MemoryContext memory,
                     MiJoinRow* row) {
    MemoryContext caller = MemoryContextSwitchTo(memory);
    MinimalTuple tuple = ExecCopySlotMinimalTuple(slot);
    bool is_outer = side == &state->outer;
    bool has_keys;

    ExecStoreMinimalTuple(tuple, side->kept, false);
    combine(state, is_outer ? side->kept : NULL, is_outer ? NULL : side->kept);
    has_keys =
        mi_join_keys_evaluate(&side->keys, &state->codec, state->node.ss.ps.ps_ExprContext, row);
    row->tuple = tuple;
    row->size = tuple->t_len;
    MemoryContextSwitchTo(caller);
    return has_keys;
}

static void fill_batch(JoinNode* state) {
    ExprContext* context = state->node.ss.ps.ps_ExprContext;
    bool has_room = true;
    bool goes_on;

    mi_check(mi_join_begin_batch(state->core), NULL);
    while (has_room) {
        TupleTableSlot* slot = ExecProcNode(state->inner.plan);
        MiJoinRow row;

        if (TupIsNull(slot)) {
            break;
        }
        ResetExprContext(context);
        if (take_row(state, &state->inner, slot, context->ecxt_per_tuple_memory, &row)) {
            mi_check(mi_join_add_inner(state->core, &row, &has_room), NULL);
        }
    }
    state->inner_is_read = has_room;
    mi_check(mi_join_end_batch(state->core, state->inner_is_read, &goes_on), NULL);
    state->step = NEXT_OUTER;
    if (!goes_on) {
        stop(state);
    }
}

static void end_batch(JoinNode* state) {
    bool loaded = false;

    state->first_batch = false;
    if (!state->inner_is_read) {
        state->step = FILL_BATCH;
        return;
    }
    if (state->core != NULL) {
        mi_check(mi_join_load_batch(state->core, &loaded), NULL);
    }
    if (!loaded) {
        stop(state);
    }
}

/* Returns whether it has read a row that can have no pair at all. */
static bool next_outer(JoinNode* state) {
    TupleTableSlot* slot;
    const void* tuple;
    MiJoinRow row;

    if (!state->first_batch) {
        mi_check(mi_join_probe_again(state->core, &tuple), NULL);
        if (tuple == NULL) {
            end_batch(state);
        } else {
            ExecStoreMinimalTuple((MinimalTuple)tuple, state->outer.kept, false);
            state->step = NEXT_PAIR;
        }
        return false;
    }
    slot = ExecProcNode(state->outer.plan);
    if (TupIsNull(slot)) {
        end_batch(state);
        return false;
    }
    MemoryContextReset(state->outer_context);
    if (!take_row(state, &state->outer, slot, state->outer_context, &row) || state->core == NULL) {
        return true;
    }
    mi_check(mi_join_probe(state->core, &row), NULL);
    state->step = NEXT_PAIR;
    return false;
}

/* Leaves the pair in the scan tuple. The other clauses come first, as they may guard a distance. */
static bool accepts(JoinNode* state, const MiJoinPair* pair) {
    ExprContext* context = state->node.ss.ps.ps_ExprContext;

    ExecStoreMinimalTuple((MinimalTuple)pair->inner, state->inner.kept, false);
    combine(state, state->outer.kept, state->inner.kept);
    if (!ExecQual(state->other_clauses, context) ||
        ((pair->doubtful || state->lossy) && !ExecQual(state->within, context))) {
        return false;
    }
    mi_join_accept_pair(state->core);
    return true;
}

static bool keep_unmatched(JoinNode* state) {
    if (state->kind != MI_JOIN_LEFT && state->kind != MI_JOIN_ANTI) {
        return false;
    }
    combine(state, state->outer.kept, NULL);
    return true;
}

/* Returns whether this step has left a row of the join in the scan tuple. */
static bool take_step(JoinNode* state) {
    MiJoinPair pair;

    switch (state->step) {
        case START:
            start(state);
            break;
        case FILL_BATCH:
            fill_batch(state);
            break;
        case NEXT_OUTER:
            return next_outer(state) && keep_unmatched(state);
        case NEXT_PAIR:
            mi_check(mi_join_next_pair(state->core, &pair), NULL);
            if (pair.inner != NULL) {
                return accepts(state, &pair) && state->kind != MI_JOIN_ANTI;
            }
            state->step = NEXT_OUTER;
            return mi_join_is_unmatched(state->core) && keep_unmatched(state);
        case DONE:
            break;
    }
    return false;
}

/* Not ExecScan(), which under a row lock's recheck would take this for a scan of a table. */
static TupleTableSlot* execute(CustomScanState* node) {
    JoinNode* state = (JoinNode*)node;
    PlanState* own = &node->ss.ps;

    while (state->step != DONE) {
        CHECK_FOR_INTERRUPTS();
        ResetExprContext(own->ps_ExprContext);
        if (!take_step(state)) {
            continue;
        }
        if (ExecQual(own->qual, own->ps_ExprContext)) {
            return own->ps_ProjInfo != NULL ? ExecProject(own->ps_ProjInfo)
                                            : node->ss.ss_ScanTupleSlot;
        }
        InstrCountFiltered1(node, 1);
    }
    return NULL;
}

static void rescan(CustomScanState* node) {
    ListCell* cell;

    stop((JoinNode*)node);
    ((JoinNode*)node)->step = START;
    foreach (cell, node->custom_ps) {
        PlanState* child = lfirst(cell);

        if (node->ss.ps.chgParam != NULL) {
            UpdateChangedParamSet(child, node->ss.ps.chgParam);
        }
        /* A child with changed parameters starts again at its next call. */
        if (child->chgParam == NULL) {
            ExecReScan(child);
        }
    }
}

static void end(CustomScanState* node) {
    JoinNode* state = (JoinNode*)node;

    stop(state);
    ExecEndNode(state->outer.plan);
    ExecEndNode(state->inner.plan);
}

static Size estimate_shared(CustomScanState* node, ParallelContext* context) {
    return sizeof(SharedCounts);
}

static void initialize_shared(CustomScanState* node, ParallelContext* context, void* memory) {
    SharedCounts* shared = memory;

    SpinLockInit(&shared->lock);
    shared->counts = (MiJoinCounts){0};
    ((JoinNode*)node)->shared = shared;
}

static void attach_shared(CustomScanState* node, shm_toc* contents, void* memory) {
    ((JoinNode*)node)->shared = memory;
}

/* The shared memory is about to go. A worker that has not finished is not counted. */
static void detach_shared(CustomScanState* node) {
    JoinNode* state = (JoinNode*)node;

    if (state->shared != NULL && !IsParallelWorker()) {
        SpinLockAcquire(&state->shared->lock);
        add_counts(&state->counts, state->shared->counts);
        SpinLockRelease(&state->shared->lock);
    }
    state->shared = NULL;
}

static void explain(CustomScanState* node, List* ancestors, ExplainState* es) {
    static const char* const kinds[] = {"Inner", "Left", "Semi", "Anti"};
    JoinNode* state = (JoinNode*)node;
    MiJoinCounts counts = state->counts;

    ExplainPropertyText("Join Type", kinds[state->kind], es);
    mi_explain_expressions("Within", MI_JOIN_WITHIN, node->ss.ps.plan, ancestors, es);
    mi_explain_expressions("Join Filter", MI_JOIN_OTHER_CLAUSES, node->ss.ps.plan, ancestors, es);
    if (!es->analyze) {
        return;
    }
    if (state->core != NULL) {
        add_counts(&counts, mi_join_counts(state->core));
    }
    ExplainPropertyUInteger("Batches", NULL, counts.batches, es);
    ExplainPropertyUInteger("Pairs Bounded", NULL, counts.bounded, es);
    ExplainPropertyUInteger("Pairs Measured", NULL, counts.measured, es);
}

static Node* create_state(CustomScan* plan) {
    static const CustomExecMethods methods = {.CustomName = MI_JOIN_NAME,
                                              .BeginCustomScan = begin,
                                              .ExecCustomScan = execute,
                                              .EndCustomScan = end,
                                              .ReScanCustomScan = rescan,
                                              .EstimateDSMCustomScan = estimate_shared,
                                              .InitializeDSMCustomScan = initialize_shared,
                                              .InitializeWorkerCustomScan = attach_shared,
                                              .ShutdownCustomScan = detach_shared,
                                              .ExplainCustomScan = explain};
    JoinNode* state = (JoinNode*)newNode(sizeof(JoinNode), T_CustomScanState);

    state->node.methods = &methods;
    return (Node*)state;
}

const CustomScanMethods mi_join_methods = {MI_JOIN_NAME, create_state};

void mi_join_node_initialize(void) {
    RegisterCustomScanMethods(&mi_join_methods);
}
