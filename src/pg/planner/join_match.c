#include "pg/planner/join_match.h"

#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"

bool mi_match_join_condition(PlannerInfo* root, RestrictInfo* clause, RelOptInfo* rel,
                             MiCondition* out) {
    MiTarget target = {root, rel, NULL};

    return !clause->pseudoconstant && mi_match_condition(&target, clause->clause, out) &&
           mi_asks_for_near(out) && !contain_subplans((Node*)clause->clause) &&
           bms_is_empty(
               pull_varnos(root, (Node*)lappend(list_copy(out->distance.arguments), out->radius)));
}

/* An operator between the two sides, with its arguments in the order of those. */
typedef struct Comparison {
    OpExpr* call;
    Expr* outer;
    Expr* inner;
    bool outer_first;
} Comparison;

/* Its arguments will be computed once more, and a NULL must mean that it fails. */
static bool as_comparison(RestrictInfo* clause, RelOptInfo* outer, RelOptInfo* inner,
                          Comparison* out) {
    if (!clause->can_join || contain_volatile_functions((Node*)clause->clause) ||
        contain_subplans((Node*)clause->clause)) {
        return false;
    }
    out->call = castNode(OpExpr, clause->clause);
    out->outer_first = bms_is_subset(clause->left_relids, outer->relids);
    out->outer = list_nth(out->call->args, out->outer_first ? 0 : 1);
    out->inner = list_nth(out->call->args, out->outer_first ? 1 : 0);
    return op_strict(out->call->opno) &&
           bms_is_subset(out->outer_first ? clause->left_relids : clause->right_relids,
                         outer->relids) &&
           bms_is_subset(out->outer_first ? clause->right_relids : clause->left_relids,
                         inner->relids);
}

static void add_key(MiSideKeys* keys, Expr* expression, Oid function, Oid collation) {
    keys->expressions = lappend(keys->expressions, expression);
    keys->functions = lappend_oid(lappend_oid(keys->functions, function), collation);
}

static bool is_sort_operator(Oid op) {
    return OidIsValid(op) && OidIsValid(get_equality_op_for_ordering_op(op, NULL));
}

/* An operator by which the outer row of a pair sorts no later than the inner, or InvalidOid. */
static Oid sort_operator_of(const Comparison* comparison) {
    Oid op = comparison->call->opno;
    bool as_written = comparison->outer_first;
    Oid left;
    Oid right;

    op_input_types(op, &left, &right);
    /* a <= b is not a > b, and so allows what a < b does, with ties. */
    if (!is_sort_operator(op)) {
        op = get_negator(op);
        as_written = !as_written;
    }
    if (left != right || !is_sort_operator(op)) {
        return InvalidOid;
    }
    op = as_written ? op : get_commutator(op);
    return is_sort_operator(op) ? op : InvalidOid;
}

static void add_inequality(RelOptInfo* outer, RelOptInfo* inner, MiJoinMatch* match) {
    ListCell* cell;

    foreach (cell, match->others) {
        Comparison comparison;
        Oid op = as_comparison(lfirst(cell), outer, inner, &comparison)
                     ? sort_operator_of(&comparison)
                     : InvalidOid;

        if (OidIsValid(op)) {
            add_key(&match->outer, comparison.outer, op, comparison.call->inputcollid);
            add_key(&match->inner, comparison.inner, op, comparison.call->inputcollid);
            match->has_inequality = true;
            return;
        }
    }
    match->outer.functions = list_make2_oid(InvalidOid, InvalidOid);
    match->inner.functions = list_make2_oid(InvalidOid, InvalidOid);
}

static void add_equalities(RelOptInfo* outer, RelOptInfo* inner, MiJoinMatch* match) {
    ListCell* cell;

    foreach (cell, match->others) {
        RestrictInfo* clause = lfirst(cell);
        Comparison equality;
        Oid left;
        Oid right;

        if (OidIsValid(clause->hashjoinoperator) &&
            as_comparison(clause, outer, inner, &equality) &&
            get_op_hash_functions(clause->hashjoinoperator, &left, &right)) {
            Oid collation = equality.call->inputcollid;

            add_key(&match->outer, equality.outer, equality.outer_first ? left : right, collation);
            add_key(&match->inner, equality.inner, equality.outer_first ? right : left, collation);
            match->equalities = lappend(match->equalities, clause);
        }
    }
}

bool mi_match_join(PlannerInfo* root, RelOptInfo* join, RelOptInfo* outer, RelOptInfo* inner,
                   JoinType type, List* clauses, MiJoinMatch* out) {
    ListCell* cell;

    *out = (MiJoinMatch){0};
    foreach (cell, clauses) {
        RestrictInfo* clause = lfirst(cell);

        if (IS_OUTER_JOIN(type) && RINFO_IS_PUSHED_DOWN(clause, join->relids)) {
            out->filters = lappend(out->filters, clause);
        } else if (out->within == NULL &&
                   mi_match_join_condition(root, clause, inner, &out->condition) &&
                   mi_comes_from(root, out->condition.distance.centre, outer)) {
            out->within = clause;
        } else {
            out->others = lappend(out->others, clause);
        }
    }
    if (out->within == NULL) {
        return false;
    }
    out->outer.expressions = list_make1(out->condition.distance.centre);
    out->inner.expressions = list_make1(out->condition.distance.key);
    add_inequality(outer, inner, out);
    add_equalities(outer, inner, out);
    return true;
}
