#include "pg/planner/index_clauses.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/pathnode.h"
#include "optimizer/restrictinfo.h"
#include "pg/am/opclass.h"
#include "pg/planner/cost.h"
#include "pg/planner/epsilon.h"
#include "pg/planner/filter_match.h"
#include "pg/planner/rights.h"
#include "pg/planner/scan_keys.h"

bool mi_is_usable(IndexOptInfo* index) {
    return (mi_is_ours(index) || mi_is_spgist_tree(index)) &&
           (index->indpred == NIL || index->predOK);
}

static Oid family_of(IndexOptInfo* index) {
    return index->opfamily[mi_key_of(index)];
}

static Expr* make_call(Oid op, Oid result, const MiDistance* distance, Expr* value) {
    Expr* call =
        make_opclause(op, result, false, distance->key, value, InvalidOid, distance->collation);

    set_opfuncid((OpExpr*)call);
    return call;
}

/* The executor checks the rights to a derived operator, and a recheck those to its distance. */
static bool may_use_derived(PlannerInfo* root, Oid op, const MiDistance* distance) {
    return OidIsValid(op) && mi_user_may_call(root, get_opcode(op)) &&
           mi_user_may_call(root, distance->function);
}

/* NULL if the user may not call what it needs. */
static IndexClause* derive_clause(PlannerInfo* root, IndexOptInfo* index, RestrictInfo* clause,
                                  const MiCondition* condition) {
    Oid op = mi_derived_operator(family_of(index), MI_CONDITION_STRATEGY);
    IndexClause* derived;
    RestrictInfo* qual;

    if (!may_use_derived(root, op, &condition->distance)) {
        return NULL;
    }
    qual = make_simple_restrictinfo(
        root, make_call(op, BOOLOID, &condition->distance, mi_condition_row(condition)));
    qual->security_level = clause->security_level;
    qual->norm_selec = clause->norm_selec; /* by which the server costs a scan of SP-GiST */
    derived = makeNode(IndexClause);
    derived->rinfo = clause;
    derived->indexquals = list_make1(qual);
    /* A tree on SP-GiST also returns the rows that it cannot measure. */
    derived->lossy =
        condition->lossy || !mi_is_ours(index) || !mi_anyone_may_evaluate(root, clause->clause);
    derived->indexcol = (AttrNumber)mi_key_of(index);
    return derived;
}

List* mi_derive_clauses(PlannerInfo* root, IndexOptInfo* index, List* clauses) {
    MiTarget target = {root, index->rel, index};
    List* found = NIL;
    ListCell* cell;

    foreach (cell, clauses) {
        RestrictInfo* clause = lfirst(cell);
        MiCondition condition;
        IndexClause* derived;

        if (clause->pseudoconstant || !restriction_is_securely_promotable(clause, index->rel) ||
            !mi_match_condition(&target, clause->clause, &condition)) {
            continue;
        }
        derived = derive_clause(root, index, clause, &condition);
        if (derived != NULL) {
            found = lappend(found, derived);
        }
    }
    return found;
}

List* mi_index_clauses(PlannerInfo* root, IndexOptInfo* index, List* joins, Relids outer) {
    Relids available = bms_union(index->rel->relids, outer);
    List* clauses = list_copy(index->indrestrictinfo);
    ListCell* cell;

    foreach (cell, joins) {
        if (bms_is_subset(lfirst_node(RestrictInfo, cell)->clause_relids, available)) {
            clauses = lappend(clauses, lfirst(cell));
        }
    }
    return list_concat(mi_match_filters(root, index, clauses),
                       mi_derive_clauses(root, index, clauses));
}

/*
 * The planner looks up a sort
 * operator by its result type, so that is given as the key's, which may be an integer. This is safe
 * because a lone ordering is never rechecked: nothing evaluates it or compares its values.
 */
Expr* mi_derive_ordering(const MiTarget* target) {
    PlannerInfo* root = target->root;
    MiOrdering ordering;
    MiDistance* distance = &ordering.distance;
    int flags;
    Oid op;
    bool plain; /* whether the class's own operator can state it */

    if (root->query_pathkeys == NIL ||
        !mi_match_ordering(target, linitial(root->query_pathkeys), &ordering)) {
        return NULL;
    }
    if (!mi_is_ours(target->index) &&
        (ordering.descending != distance->similarity || ordering.nulls_first)) {
        return NULL; /* SP-GiST puts NULLs last, and its trees have no upper bounds */
    }
    /* The sort key stays in the plan, so only a change of its function needs noticing here. */
    mi_anyone_may_evaluate(root, ordering.expression);
    flags = mi_ordering_flags(root, &ordering);
    op = mi_derived_operator(family_of(target->index), MI_ORDER_STRATEGY);
    plain = OidIsValid(distance->op) && !ordering.descending && !ordering.nulls_first;
    if ((!plain || flags != 0) && may_use_derived(root, op, distance)) {
        return make_call(op, ordering.type, distance, mi_order_row(&ordering, flags));
    }
    if (!plain || distance->flags != 0 || !mi_user_may_call(root, distance->function)) {
        return NULL;
    }
    return make_call(distance->op, ordering.type, distance, distance->centre);
}

static bool same_distance(const MiDistance* a, const MiDistance* b) {
    return a->function == b->function && a->collation == b->collation &&
           (a->flags & MI_CENTRE_FIRST) == (b->flags & MI_CENTRE_FIRST) &&
           equal(a->centre, b->centre) && equal(a->arguments, b->arguments);
}

/*
 * A clause that is not leakproof has to wait for a table's policies. But an ordered scan measures
 * hidden rows anyway, and ending it at a radius of the same distance gives nothing more away. The
 * derived clause stands for itself, so that a recheck does not run the query's own too early.
 */
static List* ends_of_ordering(const MiTarget* target) {
    List* ends = NIL;
    MiOrdering ordering;
    ListCell* cell;

    if (!mi_match_ordering(target, linitial(target->root->query_pathkeys), &ordering)) {
        return NIL;
    }
    foreach (cell, target->index->indrestrictinfo) {
        RestrictInfo* clause = lfirst(cell);
        MiCondition condition;
        IndexClause* end;

        if (clause->pseudoconstant || restriction_is_securely_promotable(clause, target->rel) ||
            !mi_match_condition(target, clause->clause, &condition) ||
            !same_distance(&condition.distance, &ordering.distance)) {
            continue;
        }
        end = derive_clause(target->root, target->index, clause, &condition);
        if (end != NULL) {
            end->rinfo = linitial(end->indexquals);
            end->lossy = true;
            ends = lappend(ends, end);
        }
    }
    mi_set_selectivity(target->root, target->index, ends);
    return ends;
}

/* As the server does, expect as many scans as the smallest outer table has rows. */
double mi_loop_count(PlannerInfo* root, Relids outer) {
    double loops = 0;

    for (int i = bms_next_member(outer, -1); i >= 0; i = bms_next_member(outer, i)) {
        RelOptInfo* rel = i < root->simple_rel_array_size ? root->simple_rel_array[i] : NULL;

        if (rel != NULL && rel->rows > 0 && (loops == 0 || rel->rows < loops)) {
            loops = rel->rows;
        }
    }
    return Max(loops, 1);
}

IndexPath* mi_unordered_path(PlannerInfo* root, IndexOptInfo* index, List* clauses, Relids outer) {
    return create_index_path(root, index, clauses, NIL, NIL, NIL, ForwardScanDirection, false,
                             outer, mi_loop_count(root, outer), false);
}

IndexPath* mi_ordered_path(const MiTarget* target, Expr* ordering, List* joins) {
    PlannerInfo* root = target->root;
    IndexOptInfo* index = target->index;
    Relids outer = bms_union(target->rel->lateral_relids, target->outer);
    List* clauses =
        list_concat(mi_index_clauses(root, index, joins, outer), ends_of_ordering(target));

    return create_index_path(
        root, index, clauses, list_make1(ordering), list_make1_int(mi_key_of(index)),
        list_make1(linitial(root->query_pathkeys)), ForwardScanDirection, false, outer, 1, false);
}
