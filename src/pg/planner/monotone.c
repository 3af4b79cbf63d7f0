#include "pg/planner/monotone.h"

#include <math.h>

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "pg/distance/known.h"
#include "pg/distance/search_path.h"
#include "pg/planner/rights.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/float.h"
#include "utils/fmgroids.h"

/* More than a step in double precision or in numeric can be out by: relatively, and absolutely. */
#define ROUNDING 1e-13
#define UNDERFLOW_ERROR 1e-30

/* The same for single precision, which a cast to numeric cuts to six digits. */
#define SINGLE_ROUNDING 1e-5

typedef enum StepKind {
    ADD,
    MULTIPLY,
    INVERT,
    ROOT,
    COSINE,
    EXPONENTIAL,
    ROUND, /* moves a value by no more than the operand, and never across 0 */
    NARROW /* to single precision */
} StepKind;

typedef struct Step {
    StepKind kind;
    double operand;
} Step;

static bool falls(const Step* step) {
    return step->kind == INVERT || step->kind == COSINE ||
           (step->kind == MULTIPLY && step->operand < 0);
}

static void add_step(MiForm* form, StepKind kind, double operand) {
    Step* step = palloc(sizeof(Step));

    *step = (Step){kind, operand};
    form->steps = lappend(form->steps, step);
    form->falling ^= falls(step);
}

static bool is_integer(Oid type) {
    return type == INT2OID || type == INT4OID || type == INT8OID;
}

Expr* mi_without_exact_casts(Expr* expression) {
    static const Oid casts[] = {F_FLOAT8_INT2,  F_FLOAT8_INT4, F_FLOAT8_FLOAT4, F_NUMERIC_INT2,
                                F_NUMERIC_INT4, F_INT8_INT4,   F_INT4_INT2};

    for (size_t i = 0; i < lengthof(casts); i++) {
        if (IsA(expression, FuncExpr) && ((FuncExpr*)expression)->funcid == casts[i]) {
            return mi_without_exact_casts(linitial(((FuncExpr*)expression)->args));
        }
    }
    if (IsA(expression, RelabelType)) {
        return mi_without_exact_casts(((RelabelType*)expression)->arg);
    }
    return expression;
}

/* Its inverse has to be finite too. */
static bool is_operand(Expr* expression, double* value) {
    Const* constant = (Const*)expression;

    if (!IsA(expression, Const) || constant->constisnull || !mi_is_number(constant->consttype)) {
        return false;
    }
    *value = mi_number(constant->constvalue, constant->consttype);
    return *value == 0 || (fabs(*value) > UNDERFLOW_ERROR && fabs(*value) < 1 / UNDERFLOW_ERROR);
}

/* These add the steps of the outermost call and return its argument, or else return NULL. */

static Expr* peel_operator(OpExpr* op, MiForm* form) {
    const char* name = op->opno < FirstGenbkiObjectId ? get_opname(op->opno) : "";
    bool unary = list_length(op->args) == 1;
    double operand = 0;
    bool operand_last = !unary && is_operand(lsecond(op->args), &operand);

    if (strlen(name) != 1 || !(unary || operand_last || is_operand(linitial(op->args), &operand))) {
        return NULL;
    }
    /* "+ 0" is how people keep an expression from an index. */
    if (*name == '+' && operand != 0) {
        add_step(form, ADD, operand);
    } else if (*name == '-' && operand_last) {
        add_step(form, ADD, -operand);
    } else if (*name == '-') {
        add_step(form, ADD, operand);
        add_step(form, MULTIPLY, -1);
    } else if (*name == '*' && operand != 0) {
        add_step(form, MULTIPLY, operand);
    } else if (*name == '/' && operand != 0) {
        if (is_integer(op->opresulttype)) {
            add_step(form, ROUND, 1);
        }
        add_step(form, MULTIPLY, operand_last ? 1 / operand : operand);
        if (!operand_last) {
            add_step(form, INVERT, 0);
        }
    } else {
        return NULL;
    }
    return operand_last ? linitial(op->args) : llast(op->args);
}

static Expr* peel_function(FuncExpr* call, MiForm* form) {
    double digits;

    switch (call->funcid) {
        case F_SQRT_FLOAT8:
        case F_SQRT_NUMERIC:
            add_step(form, ROOT, 0);
            break;
        case F_COS:
            add_step(form, COSINE, 0);
            break;
        case F_EXP_FLOAT8:
            add_step(form, EXPONENTIAL, 0);
            break;
        case F_DEGREES:
            add_step(form, MULTIPLY, 180 / M_PI);
            break;
        case F_FLOAT4_FLOAT8:
        case F_FLOAT4_INT4:
        case F_FLOAT4_INT8:
        case F_FLOAT4_NUMERIC:
        case F_NUMERIC_FLOAT4:
            add_step(form, NARROW, 0);
            break;
        case F_FLOAT8_INT8:
        case F_FLOAT8_NUMERIC:
        case F_NUMERIC_FLOAT8:
        case F_NUMERIC_INT8:
            add_step(form, ROUND, 0);
            break;
        case F_INT2_FLOAT8:
        case F_INT4_FLOAT8:
        case F_INT8_FLOAT8:
        case F_INT4_INT8:
        case F_INT4_NUMERIC:
        case F_ROUND_FLOAT8:
        case F_FLOOR_FLOAT8:
        case F_CEIL_FLOAT8:
            add_step(form, ROUND, 1);
            break;
        case F_ROUND_NUMERIC_INT4:
            if (!is_operand(lsecond(call->args), &digits)) {
                return NULL;
            }
            add_step(form, ROUND, pow(10, -digits));
            break;
        default:
            return NULL;
    }
    return linitial(call->args);
}

Expr* mi_peel_form(Expr* expression, MiForm* form) {
    *form = (MiForm){0};
    for (;;) {
        MiForm longer = {list_copy(form->steps), form->falling};
        Expr* inside = NULL;

        expression = mi_without_exact_casts(expression);
        if (IsA(expression, OpExpr) && mi_is_number(exprType((Node*)expression))) {
            if (exprType((Node*)expression) == FLOAT4OID) {
                add_step(&longer, NARROW, 0);
            }
            inside = peel_operator((OpExpr*)expression, &longer);
        } else if (IsA(expression, FuncExpr)) {
            inside = peel_function((FuncExpr*)expression, &longer);
        }
        if (inside == NULL || !mi_is_number(getBaseType(exprType((Node*)inside)))) {
            return expression;
        }
        *form = longer;
        expression = inside;
    }
}

/* Only whether the result is above 0, and whether it is within pi, has to be right. */
static double forwards(const Step* step, double value, bool upper) {
    switch (step->kind) {
        case ADD:
            return value + step->operand;
        case MULTIPLY:
            return value * step->operand;
        case INVERT:
            return 1 / value;
        case ROOT:
            return sqrt(Max(value, 0));
        case COSINE:
            return cos(value);
        case EXPONENTIAL:
            return exp(value);
        case ROUND:
            return upper ? value + step->operand : value - step->operand;
        case NARROW:
            break;
    }
    return (float)value;
}

bool mi_form_holds(const MiForm* form, double low, double high) {
    for (int i = list_length(form->steps) - 1; i >= 0; i--) {
        const Step* step = list_nth(form->steps, i);
        double least = forwards(step, falls(step) ? high : low, false);

        if ((step->kind == INVERT && !(low > 0)) ||
            (step->kind == COSINE && !(low >= 0 && high <= M_PI))) {
            return false;
        }
        high = forwards(step, falls(step) ? low : high, true);
        low = least;
    }
    return true;
}

/* Infinite if a limit on the step's result does not limit its argument. */
static double backwards(const Step* step, double limit, bool from_above) {
    double outward = from_above ? 1 : -1;

    limit += outward * (fabs(limit) * ROUNDING + UNDERFLOW_ERROR);
    switch (step->kind) {
        case ADD:
            return limit - step->operand + outward * fabs(step->operand) * ROUNDING;
        case MULTIPLY:
            return limit / step->operand;
        case INVERT:
            return limit > 0 ? 1 / limit : get_float8_infinity();
        case ROOT:
            return copysign(limit * limit, limit);
        case COSINE:
            return acos(Max(Min(limit, 1), -1));
        case EXPONENTIAL:
            return log(Max(limit, 0));
        case ROUND:
            return limit + outward * step->operand;
        case NARROW:
            break;
    }
    return limit + outward * fabs(limit) * SINGLE_ROUNDING;
}

/* Every value is at most NaN, as SQL orders them. */
static double undo_steps(List* steps, double limit, bool from_above) {
    static const Step rounding = {ROUND, 0};
    ListCell* cell;

    foreach (cell, steps) {
        if (isfinite(limit)) {
            limit = backwards(lfirst(cell), limit, from_above);
        }
        from_above ^= falls(lfirst(cell));
    }
    if (!isfinite(limit)) {
        return from_above ? get_float8_nan() : -get_float8_infinity();
    }
    return backwards(&rounding, limit, from_above);
}

/* Takes a number or an array of them. Returns false if all are NULL. */
static bool loosest_of(Datum value, Oid type, bool from_above, double* loosest) {
    ArrayIterator elements;
    Datum element;
    bool null;
    bool found = false;

    if (mi_is_number(getBaseType(type))) {
        *loosest = mi_number(value, getBaseType(type));
        return true;
    }
    if (!OidIsValid(get_base_element_type(type))) {
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH), errmsg("a radius must be a number"));
    }
    elements = array_create_iterator(DatumGetArrayTypeP(value), 0, NULL);
    while (array_iterate(elements, &element, &null)) {
        double number;

        if (!null && loosest_of(element, get_base_element_type(type), from_above, &number) &&
            (!found || float8_gt(number, *loosest) == from_above)) {
            *loosest = number;
            found = true;
        }
    }
    return found;
}

/* As an argument, the steps are an array of their kinds and operands in turn. */
static Const* steps_argument(List* steps) {
    Datum* numbers = palloc(2 * sizeof(Datum) * list_length(steps));
    int count = 0;
    ListCell* cell;

    foreach (cell, steps) {
        const Step* step = lfirst(cell);

        numbers[count++] = Float8GetDatum(step->kind);
        numbers[count++] = Float8GetDatum(step->operand);
    }
    return makeConst(FLOAT8ARRAYOID, -1, InvalidOid, -1,
                     PointerGetDatum(construct_array(numbers, count, FLOAT8OID, sizeof(float8),
                                                     FLOAT8PASSBYVAL, TYPALIGN_DOUBLE)),
                     false, false);
}

static List* read_steps(ArrayType* array) {
    int count = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
    const float8* numbers = (const float8*)ARR_DATA_PTR(array);
    MiForm form = {0};

    for (int i = 0; i < count; i += 2) {
        if (ARR_HASNULL(array) || i + 1 == count || !(numbers[i] >= ADD && numbers[i] <= NARROW)) {
            ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                    errmsg("malformed argument of an internal function of metricidx"));
        }
        add_step(&form, (StepKind)numbers[i], numbers[i + 1]);
    }
    return form.steps;
}

Expr* mi_limit_inside(PlannerInfo* root, const MiForm* form, Expr* limit, bool from_above) {
    static const Oid types[] = {ANYELEMENTOID, FLOAT8ARRAYOID, BOOLOID};
    Oid function;

    if (IsA(limit, Const)) {
        Const* given = (Const*)limit;
        double value = 0;
        bool null = given->constisnull ||
                    !loosest_of(given->constvalue, given->consttype, from_above, &value);

        return (Expr*)makeConst(FLOAT8OID, -1, InvalidOid, sizeof(float8),
                                Float8GetDatum(undo_steps(form->steps, value, from_above)), null,
                                FLOAT8PASSBYVAL);
    }
    function = mi_function_in(mi_extension_schema(), "metricidx_radius", types, lengthof(types));
    if (!mi_is_symbol(function, "metricidx", "metricidx_radius") ||
        !mi_user_may_call(root, function)) {
        return NULL;
    }
    return (Expr*)makeFuncExpr(
        function, FLOAT8OID,
        list_make3(limit, steps_argument(form->steps), makeBoolConst(from_above, false)),
        InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
}

PG_FUNCTION_INFO_V1(metricidx_radius);
Datum metricidx_radius(PG_FUNCTION_ARGS) {
    bool from_above = PG_GETARG_BOOL(2);
    double limit;

    if (!loosest_of(PG_GETARG_DATUM(0), get_fn_expr_argtype(fcinfo->flinfo, 0), from_above,
                    &limit)) {
        PG_RETURN_NULL();
    }
    PG_RETURN_FLOAT8(undo_steps(read_steps(PG_GETARG_ARRAYTYPE_P(1)), limit, from_above));
}
