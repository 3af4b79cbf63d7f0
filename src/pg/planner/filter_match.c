#include "pg/planner/filter_match.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "pg/planner/match.h"
#include "utils/lsyscache.h"

typedef struct Column {
    IndexOptInfo* index;
    int number;
} Column;

static bool is_column(Column column, void* expression, Oid collation) {
    Oid own = column.index->indexcollations[column.number];

    return (!OidIsValid(own) || own == collation) &&
           match_index_to_operand(expression, column.number, column.index);
}

static bool compares(PlannerInfo* root, Column column, Oid op, Oid collation, Expr* left,
                     Expr* right) {
    return is_column(column, left, collation) &&
           op_in_opfamily(op, column.index->opfamily[column.number]) &&
           mi_is_fixed(&(MiTarget){root, column.index->rel}, right);
}

/* The planner has rewritten "flag = true" as "flag". Returns NULL if the clause is no such test. */
static Expr* as_boolean_equality(Column column, Expr* clause) {
    bool value = !is_notclause(clause);
    Expr* tested = value ? clause : get_notclausearg(clause);
    Expr* equality;

    if (IsA(clause, BooleanTest)) {
        BoolTestType test = ((BooleanTest*)clause)->booltesttype;

        if (test != IS_TRUE && test != IS_FALSE) {
            return NULL;
        }
        value = test == IS_TRUE;
        tested = ((BooleanTest*)clause)->arg;
    }
    if (!is_column(column, tested, InvalidOid) ||
        !op_in_opfamily(BooleanEqualOperator, column.index->opfamily[column.number])) {
        return NULL;
    }
    equality = make_opclause(BooleanEqualOperator, BOOLOID, false, tested,
                             (Expr*)makeBoolConst(value, false), InvalidOid, InvalidOid);
    set_opfuncid((OpExpr*)equality);
    return equality;
}

/* The clause as the index takes it, or NULL. */
static RestrictInfo* as_index_qual(PlannerInfo* root, Column column, RestrictInfo* clause) {
    Expr* equality = as_boolean_equality(column, clause->clause);

    if (equality != NULL) {
        return make_simple_restrictinfo(root, equality);
    }
    if (IsA(clause->clause, ScalarArrayOpExpr)) {
        ScalarArrayOpExpr* any = (ScalarArrayOpExpr*)clause->clause;

        if (any->useOr && compares(root, column, any->opno, any->inputcollid, linitial(any->args),
                                   lsecond(any->args))) {
            return clause;
        }
    } else if (IsA(clause->clause, OpExpr) && list_length(((OpExpr*)clause->clause)->args) == 2) {
        OpExpr* op = (OpExpr*)clause->clause;
        Oid commuted = get_commutator(op->opno);

        if (compares(root, column, op->opno, op->inputcollid, linitial(op->args),
                     lsecond(op->args))) {
            return clause;
        }
        if (compares(root, column, commuted, op->inputcollid, lsecond(op->args),
                     linitial(op->args))) {
            return commute_restrictinfo(clause, commuted);
        }
    }
    return NULL;
}

List* mi_match_column(PlannerInfo* root, IndexOptInfo* index, int column, List* clauses) {
    List* matched = NIL;
    ListCell* cell;

    foreach (cell, clauses) {
        RestrictInfo* clause = lfirst(cell);
        RestrictInfo* qual;
        IndexClause* found;

        if (clause->pseudoconstant || !restriction_is_securely_promotable(clause, index->rel)) {
            continue;
        }
        qual = as_index_qual(root, (Column){index, column}, clause);
        if (qual != NULL) {
            found = makeNode(IndexClause);
            found->rinfo = clause;
            found->indexquals = list_make1(qual);
            found->indexcol = (AttrNumber)column;
            matched = lappend(matched, found);
        }
    }
    return matched;
}

List* mi_match_filters(PlannerInfo* root, IndexOptInfo* index, List* clauses) {
    List* matched = NIL;

    for (int column = 0; column < mi_key_of(index); column++) {
        matched = list_concat(matched, mi_match_column(root, index, column, clauses));
    }
    return matched;
}

static bool member_is_column(PlannerInfo* root, RelOptInfo* rel, EquivalenceClass* equals,
                             EquivalenceMember* member, void* column) {
    return is_column(*(Column*)column, member->em_expr, equals->ec_collation);
}

List* mi_movable_clauses(PlannerInfo* root, IndexOptInfo* index) {
    RelOptInfo* rel = index->rel;
    List* clauses = NIL;
    ListCell* cell;

    foreach (cell, rel->joininfo) {
        if (join_clause_is_movable_to(lfirst(cell), rel)) {
            clauses = lappend(clauses, lfirst(cell));
        }
    }
    for (int column = 0; rel->has_eclass_joins && column < mi_key_of(index); column++) {
        clauses = list_concat(clauses, generate_implied_equalities_for_column(
                                           root, rel, member_is_column, &(Column){index, column},
                                           rel->lateral_referencers));
    }
    return clauses;
}
