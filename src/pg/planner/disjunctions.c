#include "pg/planner/disjunctions.h"

#include "access/stratnum.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/restrictinfo.h"
#include "pg/planner/cost.h"
#include "pg/planner/filter_match.h"
#include "pg/planner/index_clauses.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

/* Each alternative is planned by itself. */
#define MOST_ELEMENTS 100

/* NIL unless the array's elements are written out, and are few. */
static List* elements_of(Expr* array) {
    Const* constant = (Const*)array;
    List* elements = NIL;

    if (IsA(array, ArrayExpr) && !((ArrayExpr*)array)->multidims) {
        elements = ((ArrayExpr*)array)->elements;
    } else if (IsA(array, Const) && !constant->constisnull) {
        ArrayType* values = DatumGetArrayTypeP(constant->constvalue);
        ArrayIterator iterator = array_create_iterator(values, 0, NULL);
        Oid type = ARR_ELEMTYPE(values);
        Datum value;
        bool null;

        while (list_length(elements) <= MOST_ELEMENTS && array_iterate(iterator, &value, &null)) {
            elements =
                lappend(elements, makeConst(type, -1, constant->constcollid, get_typlen(type),
                                            value, null, get_typbyval(type)));
        }
    }
    return list_length(elements) <= MOST_ELEMENTS ? elements : NIL;
}

/* The call of an operator on `fixed` and on each of `others` in turn. */
static List* compare_each(Oid op, Oid collation, Expr* fixed, List* others, bool fixed_first) {
    List* calls = NIL;
    ListCell* cell;

    foreach (cell, others) {
        Expr* call = make_opclause(op, BOOLOID, false, fixed_first ? fixed : lfirst(cell),
                                   fixed_first ? lfirst(cell) : fixed, InvalidOid, collation);

        set_opfuncid((OpExpr*)call);
        calls = lappend(calls, call);
    }
    return calls;
}

/* "least(a, b) <= r" holds if one of its arguments does, and so does "greatest(a, b) >= r". */
static List* split_extreme(OpExpr* op) {
    MinMaxExpr* extreme = linitial(op->args);
    int strategy;

    if (list_length(op->args) != 2 || !IsA(extreme, MinMaxExpr)) {
        return NIL;
    }
    strategy = get_op_opfamily_strategy(
        op->opno, lookup_type_cache(extreme->minmaxtype, TYPECACHE_BTREE_OPFAMILY)->btree_opf);
    if (strategy == InvalidStrategy || OidIsValid(op->inputcollid) ||
        (extreme->op == IS_LEAST ? strategy > BTLessEqualStrategyNumber
                                 : strategy < BTGreaterEqualStrategyNumber)) {
        return NIL;
    }
    return compare_each(op->opno, InvalidOid, lsecond(op->args), extreme->args, false);
}

/* The expressions of which one must hold for the clause to, or NIL. */
static List* alternatives_of(Expr* clause) {
    if (is_orclause(clause)) {
        return ((BoolExpr*)clause)->args;
    }
    if (IsA(clause, ScalarArrayOpExpr) && ((ScalarArrayOpExpr*)clause)->useOr) {
        ScalarArrayOpExpr* any = (ScalarArrayOpExpr*)clause;

        return compare_each(any->opno, any->inputcollid, linitial(any->args),
                            elements_of(lsecond(any->args)), true);
    }
    return IsA(clause, OpExpr) ? split_extreme((OpExpr*)clause) : NIL;
}

/* The conditions of one alternative. The caller has seen that they may run before any policy. */
static List* clauses_of(PlannerInfo* root, Expr* alternative) {
    List* clauses = NIL;
    ListCell* cell;

    foreach (cell, make_ands_implicit(alternative)) {
        clauses = lappend(clauses, make_simple_restrictinfo(root, lfirst(cell)));
    }
    return clauses;
}

/* A search of this index for an alternative, or NULL. Sets `by_distance` if it has a radius. */
static IndexPath* search_in(PlannerInfo* root, IndexOptInfo* index, List* clauses, Relids outer,
                            bool* by_distance) {
    List* matched;

    if (mi_is_usable(index)) {
        List* radii = mi_derive_clauses(root, index, clauses);
        List* filters =
            mi_match_filters(root, index, list_concat_copy(clauses, index->indrestrictinfo));

        if (radii == NIL && mi_match_filters(root, index, clauses) == NIL) {
            return NULL;
        }
        mi_set_selectivity(root, index, radii);
        *by_distance |= radii != NIL;
        matched = list_concat(filters, radii);
    } else if (index->amhasgetbitmap && (index->indpred == NIL || index->predOK)) {
        matched = mi_match_column(root, index, 0, clauses);
    } else {
        return NULL;
    }
    return matched != NIL ? mi_unordered_path(root, index, matched, outer) : NULL;
}

/* NULL unless every alternative has an index, and one of them a radius. */
static Path* union_of(PlannerInfo* root, RelOptInfo* rel, RestrictInfo* clause, Relids outer) {
    List* searches = NIL;
    bool by_distance = false;
    Selectivity none = 1; /* the chance that no alternative holds */
    ListCell* cell;

    foreach (cell, alternatives_of(clause->clause)) {
        List* clauses = clauses_of(root, lfirst(cell));
        IndexPath* best = NULL;
        ListCell* index;

        foreach (index, rel->indexlist) {
            IndexPath* path = search_in(root, lfirst(index), clauses, outer, &by_distance);

            if (path != NULL && (best == NULL || path->path.total_cost < best->path.total_cost)) {
                best = path;
            }
        }
        if (best == NULL) {
            return NULL;
        }
        searches = lappend(searches, best);
        none *= 1 - clauselist_selectivity(root, clauses, 0, JOIN_INNER, NULL);
    }
    if (!by_distance) {
        return NULL;
    }
    clause->norm_selec = 1 - none;
    return (Path*)create_bitmap_or_path(root, rel, searches);
}

static void add_union_path(PlannerInfo* root, RelOptInfo* rel, RestrictInfo* clause) {
    Relids outer =
        bms_difference(bms_union(clause->clause_relids, rel->lateral_relids), rel->relids);
    Path* bitmap;

    if (clause->pseudoconstant || !restriction_is_securely_promotable(clause, rel)) {
        return;
    }
    bitmap = union_of(root, rel, clause, outer);
    if (bitmap != NULL) {
        mi_resize(root, rel);
        mi_resize_for_join(root, rel, outer);
        add_path(rel, (Path*)create_bitmap_heap_path(root, rel, bitmap, outer,
                                                     mi_loop_count(root, outer), 0));
    }
}

void mi_add_disjunction_paths(PlannerInfo* root, RelOptInfo* rel) {
    bool has_ours = false;
    ListCell* cell;

    foreach (cell, rel->indexlist) {
        has_ours |= mi_is_usable(lfirst(cell));
    }
    if (!has_ours) {
        return;
    }
    foreach (cell, rel->baserestrictinfo) {
        add_union_path(root, rel, lfirst(cell));
    }
    foreach (cell, rel->joininfo) {
        if (join_clause_is_movable_to(lfirst(cell), rel)) {
            add_union_path(root, rel, lfirst(cell));
        }
    }
}
