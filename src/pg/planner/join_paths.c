#include "pg/planner/join_paths.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "pg/executor/join.h"
#include "pg/planner/join_cost.h"
#include "pg/planner/scan_keys.h"
#include "pg/settings.h"

/* From version 16 a column also says which outer joins may have made it NULL. That is ignored. */
static bool same_column(Node* a, Node* b) {
    if (IsA(a, Var) && IsA(b, Var)) {
        return ((Var*)a)->varno == ((Var*)b)->varno && ((Var*)a)->varattno == ((Var*)b)->varattno;
    }
    return IsA(a, PlaceHolderVar) && IsA(b, PlaceHolderVar) &&
           ((PlaceHolderVar*)a)->phid == ((PlaceHolderVar*)b)->phid;
}

/* NULL if the list does not have it. */
static Node* find_column(List* columns, Node* wanted) {
    ListCell* cell;

    foreach (cell, columns) {
        if (same_column(lfirst(cell), wanted)) {
            return lfirst(cell);
        }
    }
    return NULL;
}

/*
 * The scan tuple can name a column in one way only, and that has to be as the join's result does.
 * This spells the columns of an expression as the list does.
 */
static Node* respell(Node* node, void* columns) {
    Node* listed;

    if (node == NULL) {
        return NULL;
    }
    listed = find_column(columns, node);
    if (listed != NULL) {
        return copyObject(listed);
    }
    return IsA(node, Var) ? node : expression_tree_mutator(node, respell, columns);
}

static List* columns_of(Path* outer, Path* inner) {
    return list_concat_copy(outer->pathtarget->exprs, inner->pathtarget->exprs);
}

/*
 * A path's custom_private: the plan's custom_exprs, its custom_private, its qual, and the join's
 * columns. The top join's own list of those has by now been replaced with the query's expressions.
 */
static Plan* make_plan(PlannerInfo* root, RelOptInfo* join, CustomPath* path, List* result,
                       List* clauses, List* children) {
    CustomScan* plan = makeNode(CustomScan);
    List* columns = NIL;
    ListCell* cell;

    foreach (cell, columns_of(linitial(path->custom_paths), lsecond(path->custom_paths))) {
        Node* in_result = find_column(lfourth(path->custom_private), lfirst(cell));

        columns = lappend(columns, in_result != NULL ? in_result : lfirst(cell));
        plan->custom_scan_tlist =
            lappend(plan->custom_scan_tlist,
                    makeTargetEntry(copyObject((Expr*)llast(columns)),
                                    (AttrNumber)list_length(columns), NULL, false));
    }
    plan->scan.plan.targetlist = result;
    plan->scan.plan.qual = (List*)respell(lthird(path->custom_private), columns);
    plan->flags = path->flags;
    plan->custom_plans = children;
    plan->custom_exprs = (List*)respell(linitial(path->custom_private), columns);
    plan->custom_private = lsecond(path->custom_private);
    plan->methods = &mi_join_methods;
    return &plan->scan.plan;
}

static const CustomPathMethods path_methods = {MI_JOIN_NAME, make_plan, NULL};

/* The cheapest first, as the server would have them. Clauses without columns are kept too. */
static List* in_order_of_cost(PlannerInfo* root, List* clauses) {
    List* costs = NIL;
    List* ordered = NIL;
    ListCell* cell;

    foreach (cell, clauses) {
        QualCost* cost = palloc(sizeof(QualCost));
        int place = list_length(ordered);

        cost_qual_eval_node(cost, lfirst(cell), root);
        while (place > 0 && ((QualCost*)list_nth(costs, place - 1))->per_tuple > cost->per_tuple) {
            place--;
        }
        costs = list_insert_nth(costs, place, cost);
        ordered = list_insert_nth(ordered, place, lfirst_node(RestrictInfo, cell)->clause);
    }
    return ordered;
}

static List* describe(PlannerInfo* root, const MiJoinMatch* match, MiJoinKind kind) {
    MiCondition radius = match->condition;
    const MiDistance* distance = &match->condition.distance;

    radius.distance.centre = (Expr*)makeBoolConst(true, false);
    return list_make3(
        list_make5(match->outer.expressions, match->inner.expressions,
                   list_make1(mi_condition_row(&radius)), list_make1(match->within->clause),
                   in_order_of_cost(root, match->others)),
        list_make3(list_make4_oid(kind, distance->function, distance->collation, radius.lossy),
                   match->outer.functions, match->inner.functions),
        in_order_of_cost(root, match->filters));
}

/* If the outer path is partial, each worker joins its share of that with all inner rows. */
static Path* make_path(PlannerInfo* root, RelOptInfo* join, const MiJoinMatch* match,
                       MiJoinKind kind, Path* outer, Path* inner, bool partial) {
    CustomPath* path = makeNode(CustomPath);

    path->path = (Path){
        .type = T_CustomPath,
        .pathtype = T_CustomScan,
        .parent = join,
        .pathtarget = join->reltarget,
        .parallel_aware = partial, /* for its counts */
        .parallel_safe = join->consider_parallel && outer->parallel_safe && inner->parallel_safe,
        .parallel_workers = outer->parallel_workers,
        .rows =
            partial ? clamp_row_est(join->rows * outer->rows / outer->parent->rows) : join->rows};
    path->flags = CUSTOMPATH_SUPPORT_PROJECTION;
    path->custom_paths = list_make2(outer, inner);
    path->custom_private = lappend(describe(root, match, kind), list_copy(join->reltarget->exprs));
    path->methods = &path_methods;
    mi_cost_join(root, &path->path, match, outer, inner);
    return &path->path;
}

static bool kind_of(JoinType type, MiJoinKind* out) {
    /* In the order of MiJoinKind. */
    static const JoinType types[] = {JOIN_INNER, JOIN_LEFT, JOIN_SEMI, JOIN_ANTI};

    for (size_t i = 0; i < lengthof(types); i++) {
        if (types[i] == type) {
            *out = (MiJoinKind)i;
            return true;
        }
    }
    return false;
}

/* A placeholder that the join itself computes would need its columns spelled in two ways. */
static bool passes_on_columns(RelOptInfo* join, Path* outer, Path* inner) {
    List* columns = columns_of(outer, inner);
    ListCell* cell;

    foreach (cell, join->reltarget->exprs) {
        if (find_column(columns, lfirst(cell)) == NULL) {
            return false;
        }
    }
    return true;
}

void mi_add_similarity_joins(PlannerInfo* root, RelOptInfo* join, RelOptInfo* outer,
                             RelOptInfo* inner, JoinType type, JoinPathExtraData* extra) {
    Path* all_outer = outer->cheapest_total_path;
    Path* all_inner = inner->cheapest_total_path;
    MiJoinMatch match;
    MiJoinKind kind;

    if (!mi_enable_join || !kind_of(type, &kind) || join->lateral_relids != NULL ||
        all_outer->param_info != NULL || all_inner->param_info != NULL ||
        !mi_match_join(root, join, outer, inner, type, extra->restrictlist, &match) ||
        !passes_on_columns(join, all_outer, all_inner)) {
        return;
    }
    add_path(join, make_path(root, join, &match, kind, all_outer, all_inner, false));
    if (join->consider_parallel && outer->partial_pathlist != NIL) {
        Path* safe_inner = get_cheapest_parallel_safe_total_inner(inner->pathlist);

        if (safe_inner != NULL) {
            add_partial_path(join, make_path(root, join, &match, kind,
                                             linitial(outer->partial_pathlist), safe_inner, true));
        }
    }
}
