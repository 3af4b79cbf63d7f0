#include "pg/derived.h"

#include "access/htup_details.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "parser/parse_coerce.h"
#include "pg/compat.h"
#include "pg/values.h"
#include "utils/builtins.h"
#include "utils/float.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#define FIELDS 4

static const char* const comparison_names[] = {"<", "<=", "=", ">=", ">"};

static Expr* make_row(Expr* centre, void* second, void* third, Oid function) {
    RowExpr* row = makeNode(RowExpr);

    row->args = list_make4(centre, second, third,
                           makeConst(REGPROCEDUREOID, -1, InvalidOid, sizeof(Oid),
                                     ObjectIdGetDatum(function), false, true));
    row->row_typeid = RECORDOID;
    row->row_format = COERCE_EXPLICIT_CALL;
    row->colnames =
        list_make4(makeString("f1"), makeString("f2"), makeString("f3"), makeString("f4"));
    row->location = -1;
    return (Expr*)row;
}

Expr* mi_condition_row(Expr* centre, MiComparison comparison, Expr* radius, Oid function) {
    Const* name = makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1,
                            CStringGetTextDatum(comparison_names[comparison]), false, false);

    return make_row(centre, name, radius, function);
}

Expr* mi_order_row(Expr* centre, bool descending, bool nulls_first, Oid function) {
    return make_row(centre, makeBoolConst(descending, false), makeBoolConst(nulls_first, false),
                    function);
}

static void require(bool well_formed) {
    if (!well_formed) {
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("malformed argument of an internal operator of metricidx"),
                errhint("Compare a distance with a radius, or order by a distance."));
    }
}

static MiComparison comparison_named(Datum name) {
    const char* wanted = TextDatumGetCString(name);
    size_t i = 0;

    while (i < lengthof(comparison_names) && strcmp(comparison_names[i], wanted) != 0) {
        i++;
    }
    require(i < lengthof(comparison_names));
    return (MiComparison)i;
}

bool mi_parse_condition_row(Node* expression, MiComparison* comparison, Node** radius) {
    List* fields = IsA(expression, RowExpr) ? ((RowExpr*)expression)->args : NIL;
    Const* name = list_length(fields) == FIELDS ? lsecond(fields) : NULL;

    if (name == NULL || !IsA(name, Const) || name->consttype != TEXTOID || name->constisnull) {
        return false;
    }
    *comparison = comparison_named(name->constvalue);
    *radius = lthird(fields);
    return true;
}

/* Anyone can write these operators, so nothing about the row is taken on trust. */
static MiDerived read_row(Datum datum, Datum* values, Oid* types) {
    HeapTupleHeader row = DatumGetHeapTupleHeader(datum);
    TupleDesc shape =
        lookup_rowtype_tupdesc(HeapTupleHeaderGetTypeId(row), HeapTupleHeaderGetTypMod(row));
    HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(row), .t_data = row};
    bool nulls[FIELDS];
    MiDerived derived = {0};

    require(shape->natts == FIELDS);
    heap_deform_tuple(&tuple, shape, values, nulls);
    for (int i = 0; i < FIELDS; i++) {
        types[i] = TupleDescAttr(shape, i)->atttypid;
        derived.null |= nulls[i];
    }
    ReleaseTupleDesc(shape);
    require(types[3] == REGPROCEDUREOID);
    derived.centre = values[0];
    derived.centre_type = types[0];
    derived.function = DatumGetObjectId(values[3]);
    return derived;
}

MiDerived mi_read_condition(Datum row) {
    Datum values[FIELDS];
    Oid types[FIELDS];
    MiDerived derived = read_row(row, values, types);
    Oid radius_type = mi_is_number(types[2]) ? types[2] : getBaseType(types[2]);

    require(types[1] == TEXTOID && mi_is_number(radius_type));
    if (!derived.null) {
        derived.comparison = comparison_named(values[1]);
        derived.radius = mi_number(values[2], radius_type);
    }
    return derived;
}

MiDerived mi_read_order(Datum row) {
    Datum values[FIELDS];
    Oid types[FIELDS];
    MiDerived derived = read_row(row, values, types);

    require(types[1] == BOOLOID && types[2] == BOOLOID);
    derived.descending = DatumGetBool(values[1]);
    derived.nulls_first = DatumGetBool(values[2]);
    return derived;
}

static MiRange range_of(const MiDerived* condition) {
    return mi_range_where((MiRange){0, get_float8_infinity()}, condition->comparison,
                          condition->radius);
}

void mi_apply_order(MiScan* scan, const MiCodec* codec, const MiDerived* order, Relation index) {
    MiDecoded centre;

    mi_check(mi_scan_order(scan, mi_decode(codec, order->centre, &centre), order->descending,
                           order->nulls_first),
             index);
}

void mi_apply_condition(MiScan* scan, const MiCodec* codec, const MiDerived* condition,
                        Relation index) {
    MiDecoded centre;

    mi_check(
        mi_scan_restrict(scan, mi_decode(codec, condition->centre, &centre), range_of(condition)),
        index);
}

typedef struct Callee {
    FmgrInfo function;
    Oid centre_type;
} Callee;

static FmgrInfo* checked_function(FmgrInfo* caller, const MiDerived* derived) {
    Callee* callee = caller->fn_extra;
    Oid* arguments;
    int count;

    if (callee != NULL && callee->function.fn_oid == derived->function &&
        callee->centre_type == derived->centre_type) {
        return &callee->function;
    }
    require(get_func_signature(derived->function, &arguments, &count) == FLOAT8OID && count == 2 &&
            get_func_prokind(derived->function) == PROKIND_FUNCTION &&
            !get_func_retset(derived->function) &&
            func_volatile(derived->function) == PROVOLATILE_IMMUTABLE &&
            get_typtype(arguments[0]) != TYPTYPE_PSEUDO &&
            get_typtype(arguments[1]) != TYPTYPE_PSEUDO &&
            IsBinaryCoercible(get_fn_expr_argtype(caller, 0), arguments[0]) &&
            IsBinaryCoercible(derived->centre_type, arguments[1]));
    mi_require_execute(derived->function);
    callee = MemoryContextAlloc(caller->fn_mcxt, sizeof(Callee));
    fmgr_info_cxt(derived->function, &callee->function, caller->fn_mcxt);
    callee->centre_type = derived->centre_type;
    caller->fn_extra = callee;
    return &callee->function;
}

static Datum distance_of(FunctionCallInfo fcinfo, const MiDerived* derived) {
    return FunctionCall2Coll(checked_function(fcinfo->flinfo, derived), PG_GET_COLLATION(),
                             PG_GETARG_DATUM(0), derived->centre);
}

PG_FUNCTION_INFO_V1(metricidx_within);
Datum metricidx_within(PG_FUNCTION_ARGS) {
    MiDerived derived = mi_read_condition(PG_GETARG_DATUM(1));
    MiRange range;
    double distance;

    if (derived.null) {
        PG_RETURN_NULL();
    }
    range = range_of(&derived);
    distance = DatumGetFloat8(distance_of(fcinfo, &derived));
    PG_RETURN_BOOL(range.min <= distance && distance <= range.max);
}

PG_FUNCTION_INFO_V1(metricidx_ordered);
Datum metricidx_ordered(PG_FUNCTION_ARGS) {
    MiDerived derived = mi_read_order(PG_GETARG_DATUM(1));
    double distance;

    if (derived.null) {
        PG_RETURN_NULL();
    }
    distance = DatumGetFloat8(distance_of(fcinfo, &derived));
    PG_RETURN_FLOAT8(derived.descending ? -distance : distance);
}
