#include "pg/planner/bit_count.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "pg/distance/known.h"
#include "pg/distance/search_path.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/varbit.h"

#define BIGINT_BITS 64

/* NIL unless the expression calls that function, by name or as an operator. */
static List* arguments_if(Expr* expression, Oid function) {
    if (IsA(expression, OpExpr)) {
        set_opfuncid((OpExpr*)expression);
        return ((OpExpr*)expression)->opfuncid == function ? ((OpExpr*)expression)->args : NIL;
    }
    if (IsA(expression, FuncExpr) && ((FuncExpr*)expression)->funcid == function) {
        return ((FuncExpr*)expression)->args;
    }
    return NIL;
}

/* The bigint that is cast to bit(64) here, or NULL. */
static Expr* cast_bigint(Expr* bits) {
    List* arguments = arguments_if(bits, F_BIT_INT8_INT4);
    Const* length = arguments != NIL ? lsecond(arguments) : NULL;

    if (length == NULL || !IsA(length, Const) || length->constisnull ||
        DatumGetInt32(length->constvalue) != BIGINT_BITS) {
        return NULL;
    }
    return linitial(arguments);
}

/* A bigint with these bits, or NULL unless they are known to be 64. */
static Expr* as_bigint(Expr* bits) {
    Const* constant = (Const*)bits;

    if (cast_bigint(bits) != NULL) {
        return cast_bigint(bits);
    }
    if (IsA(bits, Const) && !constant->constisnull &&
        VARBITLEN(DatumGetVarBitP(constant->constvalue)) == BIGINT_BITS) {
        return (Expr*)makeConst(INT8OID, -1, InvalidOid, sizeof(int64),
                                DirectFunctionCall1(bittoint8, constant->constvalue), false,
                                FLOAT8PASSBYVAL);
    }
    if (exprTypmod((Node*)bits) == BIGINT_BITS && exprType((Node*)bits) == BITOID) {
        return (Expr*)makeFuncExpr(F_INT8_BIT, INT8OID, list_make1(bits), InvalidOid, InvalidOid,
                                   COERCE_EXPLICIT_CAST);
    }
    return NULL;
}

/* NULL if the extension is not installed. */
static Expr* call_hamming(Oid type, List* arguments) {
    const Oid types[] = {type, type};
    Oid function = mi_function_in(mi_extension_schema(), "metric_hamming", types, lengthof(types));

    if (mi_builtin_of(function) == NULL) {
        return NULL;
    }
    return (Expr*)makeFuncExpr(function, FLOAT8OID, arguments, InvalidOid, InvalidOid,
                               COERCE_EXPLICIT_CALL);
}

static Expr* hamming_of(Expr* counted) {
    List* sides = arguments_if(counted, F_BITXOR);

    if (sides == NIL) {
        sides = cast_bigint(counted) != NULL ? arguments_if(cast_bigint(counted), F_INT8XOR) : NIL;
        return sides != NIL ? call_hamming(INT8OID, sides) : NULL;
    }
    if ((cast_bigint(linitial(sides)) != NULL || cast_bigint(lsecond(sides)) != NULL) &&
        as_bigint(linitial(sides)) != NULL && as_bigint(lsecond(sides)) != NULL) {
        return call_hamming(INT8OID,
                            list_make2(as_bigint(linitial(sides)), as_bigint(lsecond(sides))));
    }
    return call_hamming(VARBITOID, sides);
}

Expr* mi_as_hamming(Expr* expression) {
    List* counted = arguments_if(expression, F_BIT_COUNT_BIT);
    Expr* hamming = counted != NIL ? hamming_of(linitial(counted)) : NULL;

    return hamming != NULL ? hamming : expression;
}
