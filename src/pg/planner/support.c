/*
 * The support function of every distance. Being asked at all loads the library while expressions
 * are simplified, in time for a D-file path. It gives costs, and watches the parallel safety of a
 * user's function.
 */
#include "pg/planner/cost.h"

#include <math.h>

#include "access/detoast.h"
#include "access/heaptoast.h"
#include "nodes/nodeFuncs.h"
#include "nodes/supportnodes.h"
#include "optimizer/optimizer.h"
#include "optimizer/planmain.h"
#include "parser/parsetree.h"
#include "pg/distance/known.h"
#include "pg/distance/wrapper.h"
#include "pg/planner/match.h"

/* Nanoseconds beside the kernel's: for a call, and for fetching a toasted argument. */
#define CALL_NANOSECONDS 20
#define TOAST_NANOSECONDS 1000

/* An index that spends this many bytes on a row may have values that the table stores out of line.
 */
#define BYTES_OF_LONG_ROW 500

static Node* without_relabelling(Node* argument) {
    while (IsA(argument, RelabelType)) {
        argument = (Node*)((RelabelType*)argument)->arg;
    }
    return argument;
}

/* The table of which the argument is a column, or NULL. */
static RelOptInfo* table_of(PlannerInfo* root, Node* argument) {
    Var* column = (Var*)argument;
    RelOptInfo* rel;

    if (!IsA(argument, Var) || root == NULL || root->simple_rel_array == NULL ||
        column->varlevelsup != 0 || column->varno <= 0 ||
        column->varno >= root->simple_rel_array_size || column->varattno <= 0) {
        return NULL;
    }
    rel = root->simple_rel_array[column->varno];
    return rel != NULL && rel->rtekind == RTE_RELATION ? rel : NULL;
}

size_t mi_argument_size(PlannerInfo* root, Node* argument) {
    RelOptInfo* table;

    argument = without_relabelling(argument);
    if (IsA(argument, Const) && !((Const*)argument)->constisnull) {
        Const* value = (Const*)argument;

        return value->constlen == -1 ? toast_raw_datum_size(value->constvalue) - VARHDRSZ
                                     : Max(value->constlen, 0);
    }
    table = table_of(root, argument);
    if (table == NULL) {
        return 0;
    }
    return get_attavgwidth(root->simple_rte_array[table->relid]->relid, ((Var*)argument)->varattno);
}

/* Statistics know nothing of a long value's size, but an index of the column does. Otherwise 0. */
static double nanoseconds_by_index(PlannerInfo* root, const MiKnown* known, Node* argument) {
    Node* column = without_relabelling(argument);
    RelOptInfo* table = table_of(root, column);
    ListCell* cell;

    foreach (cell, table != NULL ? table->indexlist : NIL) {
        IndexOptInfo* index = lfirst(cell);

        if (mi_is_ours(index) && index->indexkeys[mi_key_of(index)] == ((Var*)column)->varattno &&
            (double)index->pages * BLCKSZ > BYTES_OF_LONG_ROW * index->tuples &&
            mi_builtin_of(mi_metric_of(index)) == known->base) {
            return mi_distance_nanoseconds(index);
        }
    }
    return 0;
}

/* NIL unless the node is a call. It may be NULL. */
static List* arguments_of(Node* node) {
    if (node != NULL && IsA(node, OpExpr)) {
        return ((OpExpr*)node)->args;
    }
    if (node != NULL && IsA(node, FuncExpr)) {
        return ((FuncExpr*)node)->args;
    }
    return NIL;
}

double mi_call_nanoseconds(const char* name, size_t size) {
    MiMetricSpec metric = {.name = name};
    double nanoseconds;

    mi_check(mi_metric_cost(&metric, size, size, &nanoseconds), NULL);
    nanoseconds += CALL_NANOSECONDS + (double)size / 8;
    if (size > TOAST_TUPLE_THRESHOLD) {
        nanoseconds += TOAST_NANOSECONDS + (double)size;
    }
    return nanoseconds;
}

/* Statistics give a toasted value's stored size, so the larger argument stands for both. */
static bool estimate_cost(SupportRequestCost* request) {
    List* arguments = arguments_of(request->node);
    const MiKnown* known = mi_known(request->funcid);
    size_t size;
    size_t other;
    double nanoseconds;

    if (known == NULL || list_length(arguments) != 2 ||
        known->base->codec.input == MI_INPUT_TRIGRAMS /* making them is the cost */) {
        return false;
    }
    size = mi_argument_size(request->root, linitial(arguments));
    other = mi_argument_size(request->root, lsecond(arguments));
    size = Max(size, other);
    if (size == 0) {
        return false;
    }
    nanoseconds =
        mi_call_nanoseconds(known->score != NULL ? known->score : known->base->metric, size);
    if (!IsA(linitial(arguments), Const) && !IsA(lsecond(arguments), Const)) {
        ListCell* cell;

        foreach (cell, arguments) {
            nanoseconds =
                fmax(nanoseconds, nanoseconds_by_index(request->root, known, lfirst(cell)));
        }
    }
    request->startup = 0;
    request->per_tuple = nanoseconds / MI_OPERATOR_NANOSECONDS * cpu_operator_cost;
    return true;
}

/*
 * A wrapper was declared as parallel safe as its function was then, and that may have been
 * replaced since. The planner has trusted the declaration by now, but has made no path yet.
 */
static void mind_parallel_safety(PlannerInfo* root, Oid wrapper) {
    Oid function = mi_function_behind(wrapper, true);

    if (!OidIsValid(function)) {
        return;
    }
    record_plan_function_dependency(root, function);
    if (func_parallel(function) != PROPARALLEL_SAFE &&
        func_parallel(function) != func_parallel(wrapper)) {
        root->glob->maxParallelHazard = PROPARALLEL_UNSAFE;
        root->glob->parallelModeOK = false;
        root->glob->parallelModeNeeded = false;
    }
}

PG_FUNCTION_INFO_V1(metricidx_support);
Datum metricidx_support(PG_FUNCTION_ARGS) {
    Node* request = (Node*)PG_GETARG_POINTER(0);

    if (IsA(request, SupportRequestCost) && estimate_cost((SupportRequestCost*)request)) {
        PG_RETURN_POINTER(request);
    }
    if (IsA(request, SupportRequestSimplify)) {
        SupportRequestSimplify* call = (SupportRequestSimplify*)request;

        if (call->root != NULL && call->root->glob != NULL && mi_is_wrapper(call->fcall->funcid)) {
            mind_parallel_safety(call->root, call->fcall->funcid);
        }
    }
    PG_RETURN_POINTER(NULL);
}
