#include "pg/planner/scan_keys.h"

#include "access/htup_details.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "parser/parse_coerce.h"
#include "pg/compat.h"
#include "pg/distance/values.h"
#include "pg/settings.h"
#include "utils/builtins.h"
#include "utils/float.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

/* In the order of their bits. */
static const char* const flag_words[] = {"centre first", "approximate"};

/* The fields before the words: the centre, two that depend on the operator, and the function. */
#define FIXED_FIELDS 4
#define MOST_FIELDS (FIXED_FIELDS + (int)lengthof(flag_words))

/* In the order of MiComparison. */
static const char* const comparison_names[] = {"<", "<=", "=", ">=", ">"};

static Const* make_word(const char* word) {
    return makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1, CStringGetTextDatum(word), false,
                     false);
}

static Expr* make_row(Expr* centre, void* second, void* third, Oid function, int flags) {
    RowExpr* row = makeNode(RowExpr);

    row->args = list_make4(centre, second, third,
                           makeConst(REGPROCEDUREOID, -1, InvalidOid, sizeof(Oid),
                                     ObjectIdGetDatum(function), false, true));
    for (size_t bit = 0; bit < lengthof(flag_words); bit++) {
        if ((flags & 1 << bit) != 0) {
            row->args = lappend(row->args, make_word(flag_words[bit]));
        }
    }
    for (int field = 1; field <= list_length(row->args); field++) {
        row->colnames = lappend(row->colnames, makeString(psprintf("f%d", field)));
    }
    row->row_typeid = RECORDOID;
    row->row_format = COERCE_EXPLICIT_CALL;
    row->location = -1;
    return (Expr*)row;
}

Expr* mi_condition_row(Expr* centre, MiComparison comparison, Expr* radius, Oid function,
                       int flags) {
    Assert((size_t)comparison < lengthof(comparison_names));
    return make_row(centre, make_word(comparison_names[comparison]), radius, function, flags);
}

Expr* mi_order_row(Expr* centre, bool descending, bool nulls_first, Oid function, int flags) {
    return make_row(centre, makeBoolConst(descending, false), makeBoolConst(nulls_first, false),
                    function, flags);
}

static void require(bool well_formed) {
    if (!well_formed) {
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("malformed argument of an internal operator of metricidx"),
                errhint("Compare a distance with a radius, or order by a distance."));
    }
}

static size_t position_of(Datum word, const char* const* words, size_t count) {
    const char* wanted = TextDatumGetCString(word);
    size_t i = 0;

    while (i < count && strcmp(words[i], wanted) != 0) {
        i++;
    }
    require(i < count);
    return i;
}

static MiComparison comparison_named(Datum name) {
    return (MiComparison)position_of(name, comparison_names, lengthof(comparison_names));
}

static int flag_named(Datum word) {
    return 1 << position_of(word, flag_words, lengthof(flag_words));
}

bool mi_parse_condition_row(Node* expression, MiComparison* comparison, Node** radius) {
    List* fields = IsA(expression, RowExpr) ? ((RowExpr*)expression)->args : NIL;
    Const* name = list_length(fields) >= FIXED_FIELDS ? lsecond(fields) : NULL;

    if (name == NULL || !IsA(name, Const) || name->consttype != TEXTOID || name->constisnull) {
        return false;
    }
    *comparison = comparison_named(name->constvalue);
    *radius = lthird(fields);
    return true;
}

/* Anyone can write these operators, so nothing about the row is taken on trust. */
static MiDerived read_row(Datum datum, Datum* values, Oid* types) {
    /* Not DatumGetHeapTupleHeader(), which is a symbol that older minor versions lack. */
    HeapTupleHeader row = (HeapTupleHeader)PG_DETOAST_DATUM(datum);
    TupleDesc shape =
        lookup_rowtype_tupdesc(HeapTupleHeaderGetTypeId(row), HeapTupleHeaderGetTypMod(row));
    HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(row), .t_data = row};
    int count = shape->natts;
    bool nulls[MOST_FIELDS];
    MiDerived derived = {0};

    require(count >= FIXED_FIELDS && count <= MOST_FIELDS);
    heap_deform_tuple(&tuple, shape, values, nulls);
    for (int i = 0; i < count; i++) {
        types[i] = TupleDescAttr(shape, i)->atttypid;
        derived.null |= nulls[i];
    }
    ReleaseTupleDesc(shape);
    require(types[3] == REGPROCEDUREOID);
    for (int i = FIXED_FIELDS; i < count; i++) {
        require(types[i] == TEXTOID && !nulls[i]);
        derived.flags |= flag_named(values[i]);
    }
    derived.centre = values[0];
    derived.centre_type = types[0];
    derived.function = DatumGetObjectId(values[3]);
    return derived;
}

MiDerived mi_read_condition(Datum row) {
    Datum values[MOST_FIELDS];
    Oid types[MOST_FIELDS];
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
    Datum values[MOST_FIELDS];
    Oid types[MOST_FIELDS];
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

bool mi_apply_order(MiScan* scan, const MiCodec* codec, const MiDerived* order) {
    MiDecoded centre;

    Assert(!order->null);
    if ((order->flags & MI_APPROXIMATE) != 0) {
        mi_scan_approximate(scan, mi_epsilon);
    }
    return mi_scan_order(scan, mi_decode(codec, order->centre, &centre),
                         (order->flags & MI_CENTRE_FIRST) != 0, order->descending,
                         order->nulls_first);
}

bool mi_apply_condition(MiScan* scan, const MiCodec* codec, const MiDerived* condition) {
    MiDecoded centre;

    Assert(!condition->null);
    return mi_scan_restrict(scan, mi_decode(codec, condition->centre, &centre),
                            (condition->flags & MI_CENTRE_FIRST) != 0, range_of(condition));
}

typedef struct Callee {
    FmgrInfo function;
    Oid centre_type;
    int flags;
} Callee;

/*
 * The distance function that a row names. Raises an error unless it takes these arguments and the
 * user may call it. The last one that passed is kept with the caller.
 */
static FmgrInfo* checked_function(FmgrInfo* caller, const MiDerived* derived) {
    Callee* callee = caller->fn_extra;
    Oid* arguments;
    int count;

    if (callee != NULL && callee->function.fn_oid == derived->function &&
        callee->centre_type == derived->centre_type && callee->flags == derived->flags) {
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
    require((derived->flags & MI_CENTRE_FIRST) == 0 || arguments[0] == arguments[1]);
    if (!mi_may_execute(derived->function, GetUserId())) {
        aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_FUNCTION, get_func_name(derived->function));
    }
    callee = MemoryContextAlloc(caller->fn_mcxt, sizeof(Callee));
    fmgr_info_cxt(derived->function, &callee->function, caller->fn_mcxt);
    callee->centre_type = derived->centre_type;
    callee->flags = derived->flags;
    caller->fn_extra = callee;
    return &callee->function;
}

static Datum distance_of(FunctionCallInfo fcinfo, const MiDerived* derived) {
    FmgrInfo* function = checked_function(fcinfo->flinfo, derived);
    Datum key = PG_GETARG_DATUM(0);

    if ((derived->flags & MI_CENTRE_FIRST) != 0) {
        return FunctionCall2Coll(function, PG_GET_COLLATION(), derived->centre, key);
    }
    return FunctionCall2Coll(function, PG_GET_COLLATION(), key, derived->centre);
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
