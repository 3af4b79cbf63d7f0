#include "pg/planner/match.h"

#include "access/nbtree.h"
#include "catalog/pg_am.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "parser/parse_coerce.h"
#include "pg/am/opclass.h"
#include "pg/distance/known.h"
#include "pg/distance/search_path.h"
#include "pg/distance/wrapper.h"
#include "pg/planner/bit_count.h"
#include "pg/planner/monotone.h"
#include "pg/planner/scan_keys.h"
#include "pg/planner/trigram_match.h"
#include "utils/fmgroids.h"
#include "utils/typcache.h"

/* A call of a function or an operator. */
typedef struct Call {
    Oid function;
    Oid op;
    Oid collation;
    List* arguments;
} Call;

static bool as_call(Expr* expression, Call* call) {
    if (IsA(expression, OpExpr)) {
        OpExpr* op = (OpExpr*)expression;

        set_opfuncid(op);
        *call = (Call){op->opfuncid, op->opno, op->inputcollid, op->args};
    } else if (IsA(expression, FuncExpr)) {
        FuncExpr* function = (FuncExpr*)expression;

        *call = (Call){function->funcid, InvalidOid, function->inputcollid, function->args};
    } else {
        return false;
    }
    return list_length(call->arguments) >= 2;
}

/* A sort key may hold things that only a node above the scan can evaluate. */
static bool suits_scan(Expr* expression) {
    Node* node = (Node*)expression;

    return !contain_volatile_functions(node) && !expression_returns_set(node) &&
           !contain_window_function(node) && !contain_agg_clause(node);
}

bool mi_is_fixed(const MiTarget* target, Expr* expression) {
    return !bms_overlap(target->rel->relids, pull_varnos(target->root, (Node*)expression)) &&
           suits_scan(expression);
}

bool mi_comes_from(PlannerInfo* root, Expr* expression, RelOptInfo* rel) {
    Relids tables = pull_varnos(root, (Node*)expression);

    return !bms_is_empty(tables) && bms_is_subset(tables, rel->relids);
}

static bool is_cast(Expr* expression, Oid function) {
    return IsA(expression, FuncExpr) && ((FuncExpr*)expression)->funcid == function;
}

/* A real[] widened to float8[] has the same distances, as the core computes in doubles anyway. */
static Expr* unwidened(Expr* expression) {
    ArrayCoerceExpr* cast = (ArrayCoerceExpr*)expression;

    return IsA(expression, ArrayCoerceExpr) && is_cast(cast->elemexpr, F_FLOAT8_FLOAT4)
               ? cast->arg
               : expression;
}

bool mi_is_spgist_tree(IndexOptInfo* index) {
    return index->relam == SPGIST_AM_OID &&
           OidIsValid(mi_derived_operator(index->opfamily[0], MI_CONDITION_STRATEGY)) &&
           mi_builtin_of(mi_metric_of(index)) != NULL;
}

Oid mi_metric_of(IndexOptInfo* index) {
    Oid type = index->opcintype[mi_key_of(index)];

    if (index->relam == SPGIST_AM_OID) {
        return get_opcode(mi_distance_operator(index->opfamily[0], type, type));
    }
    return get_opfamily_proc(index->opfamily[mi_key_of(index)], type, type, MI_DISTANCE_PROC);
}

/* Whether the call computes the index's metric or a score of it, if one argument is its key. */
static bool is_served(IndexOptInfo* index, const Call* call, Expr* expression) {
    int column = mi_key_of(index);
    Oid type = index->opcintype[column];
    Oid own = mi_metric_of(index);
    const MiBuiltin* builtin = mi_builtin_of(own);

    if (builtin != NULL) {
        const MiKnown* known = mi_known(call->function);

        return known != NULL && known->base == builtin;
    }
    if (!OidIsValid(own) || list_length(call->arguments) != 2 ||
        (OidIsValid(index->indexcollations[column]) &&
         index->indexcollations[column] != call->collation)) {
        return false;
    }
    /*
     * A bigint may not survive its conversion to float8. A function that is not strict can give
     * NULL a distance, and the index has none for it.
     */
    return call->function == own ||
           (getBaseType(exprType((Node*)expression)) != INT8OID &&
            call->function ==
                get_opfamily_proc(index->opfamily[column], type, type, MI_USER_PROC) &&
            func_strict(call->function));
}

/* Takes the call's argument on this side for the key. Returns false unless the others are fixed. */
static bool take_arguments(const MiTarget* target, const Call* call, int side, MiDistance* out) {
    *out = (MiDistance){.key = list_nth(call->arguments, side),
                        .centre = list_nth(call->arguments, 1 - side),
                        .arguments = list_copy_tail(call->arguments, 2),
                        .collation = call->collation};
    return mi_is_fixed(target, out->centre) && mi_is_fixed(target, (Expr*)out->arguments);
}

/* A built-in metric gives the same bits for either order of its arguments. Others need not. */
static void take_function(Oid function, int side_of_key, MiDistance* out) {
    const MiKnown* known = mi_known(function);

    out->function = function;
    out->flags = side_of_key == 1 && (known == NULL || known->score != NULL) ? MI_CENTRE_FIRST : 0;
    out->similarity = mi_known_is_similarity(known);
}

/* The library may be loaded in a database that has only other extensions' functions. */
static bool suits_dfile(Oid function) {
    const MiKnown* known = mi_known(function);

    if (known == NULL) {
        return mi_is_wrapper(function);
    }
    return !known->foreign || OidIsValid(mi_extension_schema());
}

/* An array of other numbers is rounded to the centre's type, so it cannot be the key. */
static bool match_without_index(const MiTarget* target, const Call* call, MiDistance* out) {
    if (!suits_dfile(call->function)) {
        return false;
    }
    for (int side = 0; side < 2; side++) {
        Oid* declared;
        int count;
        Oid op = side == 0 || !OidIsValid(call->op) ? call->op : get_commutator(call->op);

        if (!take_arguments(target, call, side, out)) {
            continue;
        }
        take_function(OidIsValid(op) ? get_opcode(op) : call->function, side, out);
        get_func_signature(out->function, &declared, &count);
        if (mi_comes_from(target->root, out->key, target->rel) && suits_scan(out->key) &&
            IsBinaryCoercible(exprType((Node*)out->key), declared[0]) &&
            (declared[0] == declared[1] || declared[0] == FLOAT4ARRAYOID ||
             declared[0] == FLOAT8ARRAYOID)) {
            return true;
        }
    }
    return false;
}

/* Whether an expression is a distance between the target's key and a centre, in either order. */
static bool match_distance(const MiTarget* target, Expr* expression, MiDistance* out) {
    IndexOptInfo* index = target->index;
    Call call;

    if (!as_call(expression, &call)) {
        return false;
    }
    if (index == NULL) {
        return match_without_index(target, &call, out);
    }
    for (int side = 0; side < 2; side++) {
        int column = mi_key_of(index);
        Expr* argument = list_nth(call.arguments, side);
        Oid* declared;
        Oid centre_type;
        int count;

        if (!take_arguments(target, &call, side, out)) {
            continue;
        }
        if (!match_index_to_operand((Node*)out->key, column, index)) {
            out->key = unwidened(argument);
        }
        if (!match_index_to_operand((Node*)out->key, column, index) ||
            !is_served(index, &call, expression)) {
            continue;
        }
        /* A user may have registered another extension's function, and it is then the metric. */
        if (mi_known_is_score(mi_known(call.function)) &&
            mi_builtin_of(mi_metric_of(index)) != NULL) {
            take_function(call.function, side, out);
            return true;
        }
        get_func_signature(call.function, &declared, &count);
        centre_type = declared[1 - side];
        /* Other numbers are rounded to the key's type, which the cast has changed. */
        if (out->key != argument && centre_type != FLOAT8ARRAYOID &&
            centre_type != FLOAT4ARRAYOID) {
            continue;
        }
        if (centre_type == BITOID && index->opcintype[column] == VARBITOID) {
            centre_type = VARBITOID;
        }
        out->op =
            mi_distance_operator(index->opfamily[column], index->opcintype[column], centre_type);
        if (!OidIsValid(out->op)) {
            return false;
        }
        take_function(get_opcode(out->op), side, out);
        return true;
    }
    return false;
}

/* Whether an expression is a distance, or a form that only rises or only falls with one. */
static bool match_form(const MiTarget* target, Expr* expression, MiDistance* out, MiForm* form) {
    const MiKnown* known;
    MiValues values;

    if (!match_distance(target, mi_as_hamming(mi_peel_form(expression, form)), out)) {
        return false;
    }
    if (form->steps == NIL) {
        return true;
    }
    known = mi_known(out->function);
    values = mi_known_values(known);
    /* Only an index knows whether it has rows that give NaN. */
    if (form->falling && known != NULL && known->called && mi_is_pgvector(&known->base->codec)) {
        out->flags |= MI_NAN_LEAST;
        if (target->index == NULL) {
            return false;
        }
    }
    return mi_form_holds(form, values.low, values.high);
}

/* The btree family that compares numbers of this type, or InvalidOid if it is not a number. */
static Oid default_order_of(Expr* number) {
    Oid type = getBaseType(exprType((Node*)number));

    return mi_is_number(type) ? lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY)->btree_opf
                              : InvalidOid;
}

/* Returns false unless the operator is one of the five by which numbers are compared. */
static bool read_comparison(Oid op, Expr* number, bool commuted, MiComparison* comparison) {
    int strategy = get_op_opfamily_strategy(op, default_order_of(number));

    if (strategy == 0) {
        return false;
    }
    *comparison = (MiComparison)((commuted ? BTCommuteStrategyNumber(strategy) : strategy) -
                                 BTLessStrategyNumber);
    return true;
}

/* What is within least(2, x) is within 2. Returns the radius itself if it has no such constant. */
static Expr* constant_cap(Expr* radius, MiComparison comparison) {
    MinMaxExpr* extreme = (MinMaxExpr*)mi_without_exact_casts(radius);
    ListCell* cell;

    if (!IsA(extreme, MinMaxExpr) || !mi_is_number(extreme->minmaxtype) || comparison == MI_EQUAL ||
        (extreme->op == IS_LEAST) != (comparison < MI_EQUAL)) {
        return radius;
    }
    foreach (cell, extreme->args) {
        if (IsA(lfirst(cell), Const) && !lfirst_node(Const, cell)->constisnull) {
            return lfirst(cell);
        }
    }
    return radius;
}

/* Turns a comparison of a form, or one with any of an array, into a wider one of the distance. */
static bool widen(const MiTarget* target, const MiForm* form, MiCondition* out) {
    /* Of the two sides of an equality, the one that keeps rows near is of use. */
    bool from_above = out->comparison == MI_EQUAL ? form->falling == out->distance.similarity
                                                  : out->comparison < MI_EQUAL;

    out->radius = mi_limit_inside(target->root, form, out->radius, from_above);
    out->comparison = from_above != form->falling ? MI_LESS_OR_EQUAL : MI_GREATER_OR_EQUAL;
    out->lossy = true;
    return out->radius != NULL;
}

static bool match_comparison(const MiTarget* target, Expr* clause, MiCondition* out) {
    Call call;

    if (!IsA(clause, OpExpr) || !as_call(clause, &call)) {
        return false;
    }
    for (int side = 0; side < 2; side++) {
        Expr* compared = list_nth(call.arguments, side);
        Expr* radius = list_nth(call.arguments, 1 - side);
        MiForm form;

        if (!match_form(target, compared, &out->distance, &form) ||
            !OidIsValid(default_order_of(radius)) ||
            !read_comparison(call.op, compared, side == 1, &out->comparison)) {
            continue;
        }
        out->radius = mi_is_fixed(target, radius) ? radius : constant_cap(radius, out->comparison);
        if (!mi_is_fixed(target, out->radius)) {
            continue;
        }
        if (form.steps != NIL) {
            return widen(target, &form, out);
        }
        /* Rounding a numeric radius may carry it onto a distance, never past one. */
        out->lossy = getBaseType(exprType((Node*)out->radius)) == NUMERICOID;
        if (out->lossy && out->comparison == MI_LESS) {
            out->comparison = MI_LESS_OR_EQUAL;
        } else if (out->lossy && out->comparison == MI_GREATER) {
            out->comparison = MI_GREATER_OR_EQUAL;
        }
        out->lossy |= out->radius != radius;
        return true;
    }
    return false;
}

static bool match_any_radius(const MiTarget* target, ScalarArrayOpExpr* any, MiCondition* out) {
    Expr* compared = linitial(any->args);
    MiForm form;

    out->radius = lsecond(any->args);
    return any->useOr && match_form(target, compared, &out->distance, &form) &&
           mi_is_fixed(target, out->radius) &&
           read_comparison(any->opno, compared, false, &out->comparison) &&
           widen(target, &form, out);
}

bool mi_match_condition(const MiTarget* target, Expr* clause, MiCondition* out) {
    Call call;
    Expr* wider = as_call(clause, &call) ? mi_widen_trigram_match(target->root, call.function,
                                                                  call.arguments, call.collation)
                                         : NULL;

    if (IsA(clause, ScalarArrayOpExpr)) {
        return match_any_radius(target, (ScalarArrayOpExpr*)clause, out);
    }
    if (!match_comparison(target, wider != NULL ? wider : clause, out)) {
        return false;
    }
    out->lossy |= wider != NULL;
    return true;
}

bool mi_match_ordering(const MiTarget* target, PathKey* pathkey, MiOrdering* out) {
    ListCell* cell;
    List* members = pathkey->pk_eclass->ec_members;

    if (pathkey->pk_eclass->ec_has_volatile) {
        return false;
    }
#if PG_VERSION_NUM >= 180000
    if (pathkey->pk_eclass->ec_childmembers != NULL &&
        (int)target->rel->relid < pathkey->pk_eclass->ec_childmembers_size) {
        members =
            list_concat_copy(members, pathkey->pk_eclass->ec_childmembers[target->rel->relid]);
    }
#endif
    out->nulls_first = pathkey->pk_nulls_first;
    foreach (cell, members) {
        EquivalenceMember* member = lfirst(cell);
        MiForm form;

        if (bms_equal(member->em_relids, bms_union(target->rel->relids, target->outer)) &&
            match_form(target, member->em_expr, &out->distance, &form) &&
            pathkey->pk_opfamily == default_order_of(member->em_expr)) {
            out->descending = mi_pathkey_descends(pathkey) != form.falling;
            out->bare = form.steps == NIL;
            out->expression = member->em_expr;
            out->type = getBaseType(exprType((Node*)member->em_expr));
            return true;
        }
    }
    return false;
}
