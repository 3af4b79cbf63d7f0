#include "pg/planner/match.h"

#include "access/nbtree.h"
#include "access/transam.h"
#include "catalog/dependency.h"
#include "catalog/pg_type.h"
#include "commands/extension.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "parser/parse_coerce.h"
#include "pg/am/opclass.h"
#include "pg/distance/builtin.h"
#include "pg/distance/wrapper.h"
#include "pg/planner/scan_keys.h"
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

/* Whether the expression has one value throughout a scan of the table. */
static bool is_fixed(const MiTarget* target, Expr* expression) {
    return !bms_is_member((int)target->rel->relid, pull_varnos(target->root, (Node*)expression)) &&
           suits_scan(expression);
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

static Expr* without_exact_casts(Expr* expression) {
    static const Oid casts[] = {F_FLOAT8_INT2,  F_FLOAT8_INT4, F_FLOAT8_FLOAT4, F_NUMERIC_INT2,
                                F_NUMERIC_INT4, F_INT8_INT4,   F_INT4_INT2};

    for (size_t i = 0; i < lengthof(casts); i++) {
        if (is_cast(expression, casts[i])) {
            return without_exact_casts(linitial(((FuncExpr*)expression)->args));
        }
    }
    if (IsA(expression, RelabelType)) {
        return without_exact_casts(((RelabelType*)expression)->arg);
    }
    return expression;
}

/* NULL unless the function can be one of ours, so that no other library is loaded. */
static PGFunction address_of(Oid function) {
    FmgrInfo info = {0};

    if (function >= FirstNormalObjectId && OidIsValid(get_func_support(function))) {
        fmgr_info(function, &info);
    }
    return info.fn_addr;
}

static const MiBuiltin* builtin_of(Oid function) {
    return mi_builtin_at(address_of(function));
}

/* Other extensions' functions that compute one of our metrics. A third argument is a cap. */
static const struct {
    const char* extension;
    const char* function;
    int arguments;
    const char* metric;
} foreign_functions[] = {
    {"fuzzystrmatch", "levenshtein", 2, "levenshtein"},
    {"fuzzystrmatch", "levenshtein_less_equal", 3, "levenshtein"},
    {"vector", "hamming_distance", 2, "bit_hamming"},
};

/* Whether the call is one of those, for this metric. Sets `cap` to its third argument, if any. */
static bool is_foreign(const Call* call, const char* metric, Expr** cap) {
    int count = list_length(call->arguments);

    for (size_t i = 0; i < lengthof(foreign_functions); i++) {
        if (count == foreign_functions[i].arguments &&
            strcmp(metric, foreign_functions[i].metric) == 0 &&
            strcmp(get_func_name(call->function), foreign_functions[i].function) == 0) {
            Oid extension = getExtensionOfObject(ProcedureRelationId, call->function);

            *cap = count == 3 ? lthird(call->arguments) : NULL;
            return OidIsValid(extension) &&
                   extension == get_extension_oid(foreign_functions[i].extension, true);
        }
    }
    return false;
}

/* Whether the call computes the index's metric, given that one argument is its key. */
static bool is_metric(IndexOptInfo* index, const Call* call, Expr* expression, MiDistance* out) {
    Oid family = index->opfamily[0];
    Oid type = index->opcintype[0];
    Oid own = get_opfamily_proc(family, type, type, MI_DISTANCE_PROC);
    bool pair = list_length(call->arguments) == 2;
    bool same_collation =
        !OidIsValid(index->indexcollations[0]) || index->indexcollations[0] == call->collation;
    const MiBuiltin* builtin;

    if (!OidIsValid(own)) {
        return false;
    }
    if (pair && call->function == own && same_collation) {
        return true;
    }
    builtin = builtin_of(own);
    if (builtin == NULL) {
        /*
         * A bigint may not survive its conversion to float8. A function that is not strict can
         * give NULL a distance, and the index has none for it.
         */
        return pair && same_collation && getBaseType(exprType((Node*)expression)) != INT8OID &&
               call->function == get_opfamily_proc(family, type, type, MI_USER_PROC) &&
               func_strict(call->function);
    }
    if (pair && builtin == builtin_of(call->function)) {
        return true;
    }
    return is_foreign(call, builtin->metric, &out->cap);
}

/* A built-in metric gives the same bits for either order of its arguments. A user's need not. */
static int flags_for(Oid function, int side_of_key) {
    return side_of_key == 1 && builtin_of(function) == NULL ? MI_CENTRE_FIRST : 0;
}

/* An array of other numbers is rounded to the centre's type, so it cannot be the key. */
static bool match_without_index(const MiTarget* target, const Call* call, MiDistance* out) {
    PGFunction address = address_of(call->function);

    if (address != metricidx_registered && mi_builtin_at(address) == NULL) {
        return false;
    }
    for (int side = 0; side < 2; side++) {
        Oid* declared;
        int count;
        Oid op = side == 0 || !OidIsValid(call->op) ? call->op : get_commutator(call->op);

        *out = (MiDistance){.key = list_nth(call->arguments, side),
                            .centre = list_nth(call->arguments, 1 - side),
                            .function = OidIsValid(op) ? get_opcode(op) : call->function,
                            .collation = call->collation};
        out->flags = flags_for(out->function, side);
        get_func_signature(out->function, &declared, &count);
        if (bms_equal(pull_varnos(target->root, (Node*)out->key), target->rel->relids) &&
            suits_scan(out->key) && is_fixed(target, out->centre) &&
            IsBinaryCoercible(exprType((Node*)out->key), declared[0]) &&
            (declared[0] == declared[1] || declared[0] == FLOAT4ARRAYOID ||
             declared[0] == FLOAT8ARRAYOID)) {
            return true;
        }
    }
    return false;
}

/* Whether an expression is a distance between the target's key and a centre, in either order. */
static bool match_distance(const MiTarget* target, Expr* given, MiDistance* out) {
    Expr* expression = without_exact_casts(given);
    IndexOptInfo* index = target->index;
    Call call;

    if (!as_call(expression, &call)) {
        return false;
    }
    if (index == NULL) {
        return match_without_index(target, &call, out);
    }
    for (int side = 0; side < 2; side++) {
        Expr* argument = list_nth(call.arguments, side);
        Oid* declared;
        Oid centre_type;
        int count;

        *out = (MiDistance){.key = argument,
                            .centre = list_nth(call.arguments, 1 - side),
                            .collation = call.collation};
        if (!match_index_to_operand((Node*)out->key, 0, index)) {
            out->key = unwidened(argument);
        }
        if (!match_index_to_operand((Node*)out->key, 0, index) || !is_fixed(target, out->centre) ||
            !is_metric(index, &call, expression, out)) {
            continue;
        }
        get_func_signature(call.function, &declared, &count);
        centre_type = declared[1 - side];
        /* Other numbers are rounded to the key's type, which the cast has changed. */
        if (out->key != argument && centre_type != FLOAT8ARRAYOID &&
            centre_type != FLOAT4ARRAYOID) {
            continue;
        }
        if (centre_type == BITOID && index->opcintype[0] == VARBITOID) {
            centre_type = VARBITOID;
        }
        out->op = mi_distance_operator(index->opfamily[0], index->opcintype[0], centre_type);
        if (!OidIsValid(out->op)) {
            return false;
        }
        out->function = get_opcode(out->op);
        out->flags = flags_for(out->function, side);
        return true;
    }
    return false;
}

/* The btree family that compares numbers of this type, or InvalidOid if it is not a number. */
static Oid default_order_of(Expr* number) {
    Oid type = getBaseType(exprType((Node*)number));

    return mi_is_number(type) ? lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY)->btree_opf
                              : InvalidOid;
}

/*
 * levenshtein_less_equal(a, b, cap) is the distance if that is at most the cap, and otherwise some
 * larger number. So it decides only comparisons with a radius within the cap.
 */
static bool respects_cap(const MiCondition* condition) {
    Const* cap = (Const*)condition->distance.cap;
    Const* radius = (Const*)condition->radius;

    if (cap == NULL || equal(cap, without_exact_casts(condition->radius))) {
        return true;
    }
    return IsA(cap, Const) && IsA(radius, Const) && !cap->constisnull && !radius->constisnull &&
           mi_number(radius->constvalue, getBaseType(radius->consttype)) <=
               DatumGetInt32(cap->constvalue);
}

bool mi_match_condition(const MiTarget* target, Expr* clause, MiCondition* out) {
    Call call;

    if (!IsA(clause, OpExpr) || !as_call(clause, &call)) {
        return false;
    }
    for (int side = 0; side < 2; side++) {
        Expr* distance = list_nth(call.arguments, side);
        int strategy;

        out->radius = list_nth(call.arguments, 1 - side);
        if (!match_distance(target, distance, &out->distance) || !is_fixed(target, out->radius) ||
            !OidIsValid(default_order_of(out->radius)) || !respects_cap(out)) {
            continue;
        }
        strategy = get_op_opfamily_strategy(call.op, default_order_of(distance));
        if (strategy == 0) {
            return false;
        }
        if (side == 1) {
            strategy = BTCommuteStrategyNumber(strategy);
        }
        Assert(strategy >= BTLessStrategyNumber && strategy <= BTGreaterStrategyNumber);
        out->comparison = (MiComparison)(strategy - BTLessStrategyNumber);
        /* Rounding a numeric radius may carry it onto a distance, never past one. */
        out->lossy = getBaseType(exprType((Node*)out->radius)) == NUMERICOID;
        if (out->lossy && out->comparison == MI_LESS) {
            out->comparison = MI_LESS_OR_EQUAL;
        } else if (out->lossy && out->comparison == MI_GREATER) {
            out->comparison = MI_GREATER_OR_EQUAL;
        }
        return true;
    }
    return false;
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
    out->descending = mi_pathkey_descends(pathkey);
    out->nulls_first = pathkey->pk_nulls_first;
    foreach (cell, members) {
        EquivalenceMember* member = lfirst(cell);

        if (bms_equal(member->em_relids, target->rel->relids) &&
            match_distance(target, member->em_expr, &out->distance) && out->distance.cap == NULL &&
            pathkey->pk_opfamily == default_order_of(member->em_expr)) {
            out->expression = member->em_expr;
            out->type = getBaseType(exprType((Node*)member->em_expr));
            return true;
        }
    }
    return false;
}
