#include "pg/planner/dfile_paths.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/restrictinfo.h"
#include "pg/distance/known.h"
#include "pg/executor/dfile.h"
#include "pg/executor/key_identity.h"
#include "pg/planner/cache_discount.h"
#include "pg/planner/cost.h"
#include "pg/planner/epsilon.h"
#include "pg/planner/match.h"
#include "pg/planner/scan_keys.h"
#include "pg/settings.h"
#include "utils/spccache.h"

/* The share of a plain scan's distance work that cutoffs and the cache are assumed to leave. */
#define WORK_LEFT 0.5

/* The growth of k from pass to pass, as the core's Search has it. */
#define GROWTH_OF_K 8

/* To start a search, in calls of an operator, and to return a row, in rows of a plain scan. */
#define STARTUP_CALLS 100
#define COST_OF_RESULT 4

/* What a row costs more than in a plain scan if other conditions have to see it, as a share. */
#define FILTERING_OVERHEAD 0.4

/* Sketches rule out little if an ordering wants more than this share of the rows. */
#define FEW_ROWS 0.01

/* A path's custom_private: the plan's custom_exprs, its custom_private, and the clauses served. */
static Plan* make_plan(PlannerInfo* root, RelOptInfo* rel, CustomPath* path, List* columns,
                       List* clauses, List* children) {
    CustomScan* plan = makeNode(CustomScan);

    plan->scan.plan.targetlist = columns;
    plan->scan.plan.qual =
        extract_actual_clauses(list_difference_ptr(clauses, lthird(path->custom_private)), false);
    plan->scan.scanrelid = rel->relid;
    plan->flags = path->flags;
    plan->custom_exprs = linitial(path->custom_private);
    plan->custom_private = lsecond(path->custom_private);
    plan->methods = &mi_dfile_methods;
    return &plan->scan.plan;
}

static const CustomPathMethods path_methods = {"D-file", make_plan, NULL};

static Expr* call_of(const MiDistance* distance) {
    List* arguments = (distance->flags & MI_CENTRE_FIRST) != 0
                          ? list_make2(distance->centre, distance->key)
                          : list_make2(distance->key, distance->centre);

    return (Expr*)makeFuncExpr(distance->function, get_func_rettype(distance->function),
                               list_concat(arguments, distance->arguments), InvalidOid,
                               distance->collation, COERCE_EXPLICIT_CALL);
}

/* Each further pass over the table finds eight times the rows. */
static void set_costs(PlannerInfo* root, Path* path, const MiDistance* distance, List* served,
                      double expected) {
    RelOptInfo* rel = path->parent;
    List* others = list_difference_ptr(rel->baserestrictinfo, served);
    double passing = rel->tuples * clauselist_selectivity(root, others, 0, JOIN_INNER, NULL);
    QualCost filter;
    QualCost metric;
    double page_cost;
    Cost row;
    Cost pass;

    cost_qual_eval(&filter, others, root);
    cost_qual_eval_node(&metric, (Node*)call_of(distance), root);
    get_tablespace_page_costs(rel->reltablespace, NULL, &page_cost);
    row = cpu_tuple_cost * (others != NIL ? 1 + FILTERING_OVERHEAD : 1) + filter.per_tuple;
    pass = page_cost * rel->pages + row * rel->tuples + metric.per_tuple * WORK_LEFT * passing;
    path->startup_cost =
        filter.startup + STARTUP_CALLS * cpu_operator_cost + (enable_seqscan ? 0 : disable_cost);
    path->total_cost = path->startup_cost + pass +
                       path->rows * (COST_OF_RESULT * cpu_tuple_cost + filter.per_tuple);
    if (path->pathkeys != NIL) {
        double passes = log(Max(path->rows / expected, 1)) / log(GROWTH_OF_K);

        path->startup_cost += pass;
        path->total_cost += pass * passes;
    }
}

/*
 * The server charges a plain scan for a distance on every row, though cheaper conditions come
 * first. A D-file or an index is not to win by that.
 */
static void add_fair_scan(PlannerInfo* root, RelOptInfo* rel, List* served) {
    List* cheaper = NIL;
    QualCost radii;
    Path* scan = create_seqscan_path(root, rel, NULL, 0);
    ListCell* cell;

    cost_qual_eval(&radii, served, root);
    foreach (cell, list_difference_ptr(rel->baserestrictinfo, served)) {
        QualCost own;

        cost_qual_eval_node(&own, lfirst(cell), root);
        if (own.per_tuple < radii.per_tuple / list_length(served)) {
            cheaper = lappend(cheaper, lfirst(cell));
        }
    }
    scan->total_cost -= radii.per_tuple * rel->tuples *
                        (1 - clauselist_selectivity(root, cheaper, 0, JOIN_INNER, NULL));
    add_path(rel, scan);
}

/* Another extension's function may have an index of that extension. */
static bool has_index_path(RelOptInfo* rel) {
    ListCell* cell;

    foreach (cell, rel->pathlist) {
        Path* path = lfirst(cell);

        if (IsA(path, BitmapHeapPath) ||
            (IsA(path, IndexPath) && (((IndexPath*)path)->indexclauses != NIL ||
                                      ((IndexPath*)path)->indexorderbys != NIL))) {
            return true;
        }
    }
    return false;
}

/*
 * For a search for a few near rows. Sketches serve a built-in metric, and spare no row from other
 * conditions.
 */
static void allow_for_cache(PlannerInfo* root, Path* path, const MiDistance* distance,
                            List* served) {
    RelOptInfo* rel = path->parent;
    const MiKnown* known = mi_known(distance->function);
    double share;

    if (!enable_seqscan || known == NULL || (known->foreign && has_index_path(rel)) ||
        list_length(served) < list_length(rel->baserestrictinfo)) {
        return;
    }
    share = mi_share_after_cache(root, rel);
    if (path->pathkeys != NIL) {
        /* That is the first pass. The later ones are for many rows. */
        Cost saved = path->startup_cost * (1 - share);

        path->startup_cost -= saved;
        path->total_cost -= saved;
    } else {
        path->total_cost = path->startup_cost + (path->total_cost - path->startup_cost) * share;
    }
}

/* `order` may be NULL. The conditions that are served must share its key and its metric. */
static void add_dfile_path(const MiTarget* target, const MiOrdering* order, bool unindexed) {
    static const MiDistance none = {0};
    RelOptInfo* rel = target->rel;
    MiDistance distance = order != NULL ? order->distance : none;
    List* served = NIL;
    List* rows = NIL;
    bool lossy = false;
    double expected = mi_expected_rows(target->root, rel);
    bool few_near = order != NULL && order->descending == distance.similarity &&
                    expected <= FEW_ROWS * rel->tuples;
    CustomPath* path;
    ListCell* cell;

    foreach (cell, rel->baserestrictinfo) {
        RestrictInfo* clause = lfirst(cell);
        MiCondition condition;

        if (clause->pseudoconstant || !mi_match_condition(target, clause->clause, &condition) ||
            clause->security_level < target->root->qual_security_level) {
            continue;
        }
        distance = distance.key == NULL ? condition.distance : distance;
        if (equal(distance.key, condition.distance.key) &&
            distance.function == condition.distance.function &&
            distance.collation == condition.distance.collation) {
            served = lappend(served, clause);
            lossy |= condition.lossy;
            /* A radius is taken to be small. */
            few_near |= mi_asks_for_near(&condition);
            rows = lappend(rows, mi_condition_row(&condition));
        }
    }
    /* Conditions are tested more than once for a row, and a subquery may hide a volatile one. */
    if (distance.key == NULL || contain_volatile_functions((Node*)rel->baserestrictinfo) ||
        contain_subplans((Node*)extract_actual_clauses(rel->baserestrictinfo, false))) {
        return;
    }
    path = makeNode(CustomPath);
    path->path = (Path){
        .type = T_CustomPath,
        .pathtype = T_CustomScan,
        .parent = rel,
        .pathtarget = rel->reltarget,
        .rows = rel->rows,
        .pathkeys = order != NULL ? list_make1(linitial(target->root->query_pathkeys)) : NIL};
    path->flags = CUSTOMPATH_SUPPORT_PROJECTION;
    path->methods = &path_methods;
    path->custom_private = list_make3(
        list_make5(distance.key,
                   order != NULL
                       ? list_make1(mi_order_row(order, mi_ordering_flags(target->root, order)))
                       : NIL,
                   rows, order != NULL ? list_make1(call_of(&distance)) : NIL,
                   extract_actual_clauses(served, false)),
        list_make4_oid(distance.function, distance.collation, (Oid)Min(expected, 1e9), lossy),
        served);
    set_costs(target->root, &path->path, &distance, served, expected);
    /* An index needs no warming, so it is not to be outbid. */
    if (unindexed && few_near) {
        allow_for_cache(target->root, &path->path, &distance, served);
    }
    add_path(rel, &path->path);
    if (!unindexed && list_length(served) < list_length(rel->baserestrictinfo)) {
        add_fair_scan(target->root, rel, served);
    }
}

/*
 * A plain plan computes its sort key only for the rows that survive its joins. A D-file measures
 * every row of its table, so below a join its metric and its key must be defined on all values.
 */
static bool may_measure_all_rows(PlannerInfo* root, const MiDistance* distance) {
    const MiKnown* known;

    if (bms_membership(root->all_baserels) == BMS_SINGLETON) {
        return true;
    }
    known = mi_known(distance->function);
    return known != NULL && known->base->never_fails && mi_key_is_column(distance->key);
}

void mi_add_dfile_paths(PlannerInfo* root, RelOptInfo* rel, bool unindexed) {
    MiTarget target = {root, rel, NULL};
    MiOrdering order;

    if (!mi_enable_dfile || rel->lateral_relids != NULL) {
        return;
    }
    add_dfile_path(&target, NULL, unindexed);
    if (unindexed && root->query_pathkeys != NIL && root->tuple_fraction > 0 &&
        mi_match_ordering(&target, linitial(root->query_pathkeys), &order) &&
        !contain_subplans((Node*)call_of(&order.distance)) &&
        may_measure_all_rows(root, &order.distance)) {
        add_dfile_path(&target, &order, unindexed);
    }
}
