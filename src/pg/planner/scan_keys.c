#include "pg/planner/scan_keys.h"

#include <math.h>

#include "access/htup_details.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "pg/am/opclass.h"
#include "pg/compat.h"
#include "pg/distance/foreign.h"
#include "pg/settings.h"
#include "utils/builtins.h"
#include "utils/float.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

/* In the order of their bits. */
static const char* const flag_words[] = {"centre first", "approximate", "NaN least", "with ties"};

/* The first fields: the centre, two that depend on the operator, and the function. */
#define FIXED_FIELDS 4
#define MOST_FIELDS (FIXED_FIELDS + MI_MAX_ARGUMENTS + (int)lengthof(flag_words))

/* In the order of MiComparison. */
static const char* const comparison_names[] = {"<", "<=", "=", ">=", ">"};

static Const* make_word(const char* word) {
    return makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1, CStringGetTextDatum(word), false,
                     false);
}

static Expr* make_row(const MiDistance* distance, void* second, void* third, int flags) {
    RowExpr* row = makeNode(RowExpr);

    row->args = list_make4(distance->centre, second, third,
                           makeConst(REGPROCEDUREOID, -1, InvalidOid, sizeof(Oid),
                                     ObjectIdGetDatum(distance->function), false, true));
    row->args = list_concat(row->args, distance->arguments);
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

Expr* mi_condition_row(const MiCondition* condition) {
    Assert((size_t)condition->comparison < lengthof(comparison_names));
    return make_row(&condition->distance, make_word(comparison_names[condition->comparison]),
                    condition->radius, condition->distance.flags);
}

Expr* mi_order_row(const MiOrdering* ordering, int flags) {
    return make_row(&ordering->distance, makeBoolConst(ordering->descending, false),
                    makeBoolConst(ordering->nulls_first, false), flags);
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

static bool is_constant(Node* node, Oid type) {
    return IsA(node, Const) && ((Const*)node)->consttype == type && !((Const*)node)->constisnull;
}

bool mi_parse_row(Node* expression, MiRowFields* out) {
    List* fields = IsA(expression, RowExpr) ? ((RowExpr*)expression)->args : NIL;
    ListCell* cell;

    if (list_length(fields) < FIXED_FIELDS || !is_constant(lfourth(fields), REGPROCEDUREOID)) {
        return false;
    }
    *out = (MiRowFields){.centre = linitial(fields),
                         .function = DatumGetObjectId(((Const*)lfourth(fields))->constvalue)};
    for_each_from(cell, fields, FIXED_FIELDS) {
        if (exprType(lfirst(cell)) == INT4OID && list_length(out->arguments) < MI_MAX_ARGUMENTS) {
            out->arguments = lappend(out->arguments, lfirst(cell));
        }
    }
    if (is_constant(lsecond(fields), BOOLOID)) {
        out->descending = DatumGetBool(((Const*)lsecond(fields))->constvalue);
        return true;
    }
    if (is_constant(lsecond(fields), TEXTOID)) {
        out->comparison = comparison_named(((Const*)lsecond(fields))->constvalue);
        out->radius = lthird(fields);
        return true;
    }
    return false;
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
        if (types[i] == INT4OID) {
            require(derived.arguments.count < MI_MAX_ARGUMENTS);
            derived.arguments.values[derived.arguments.count++] = DatumGetInt32(values[i]);
        } else {
            require(types[i] == TEXTOID && !nulls[i]);
            derived.flags |= flag_named(values[i]);
        }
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

static bool holds_distance(const MiKeyClass* own, const MiDerived* derived) {
    Oid* arguments;
    int count;
    Oid member;

    if (mi_known_is_score(derived->known)) {
        mi_require_signature(own->type, derived);
        return derived->known->base == mi_builtin_of(own->distance);
    }
    get_func_signature(derived->function, &arguments, &count);
    member = count == 2 ? mi_distance_operator(own->family, own->type, arguments[1]) : InvalidOid;
    return OidIsValid(member) && get_opcode(member) == derived->function &&
           derived->arguments.count == 0 && IsBinaryCoercible(derived->centre_type, arguments[1]);
}

MiDerived mi_read_scan_key(ScanKey key, const MiKeyClass* own) {
    MiDerived derived = {.null = (key->sk_flags & SK_ISNULL) != 0, .centre = key->sk_argument};

    if (derived.null || key->sk_strategy == MI_DISTANCE_STRATEGY) {
        return derived;
    }
    derived = key->sk_strategy == MI_CONDITION_STRATEGY ? mi_read_condition(key->sk_argument)
                                                        : mi_read_order(key->sk_argument);
    if (derived.null) {
        return derived;
    }
    derived.known = mi_builtin_of(own->distance) != NULL ? mi_known(derived.function) : NULL;
    if (!holds_distance(own, &derived)) {
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                own->index != NULL ? errmsg("index \"%s\" does not hold that distance", own->index)
                                   : errmsg("the index does not hold that distance"));
    }
    return derived;
}

MiFunctionSpec mi_function_spec(const MiDerived* derived) {
    const MiKnown* known = derived->known;
    MiFunctionSpec spec = {.arguments = derived->arguments,
                           .centre_first = (derived->flags & MI_CENTRE_FIRST) != 0,
                           .nan_least = (derived->flags & MI_NAN_LEAST) != 0};

    Assert(!derived->null);
    if (mi_known_is_score(known)) {
        spec.score = known->score;
        spec.calls_foreign = known->called;
        spec.foreign =
            known->called ? mi_foreign_open(derived->function, known, &spec.arguments) : NULL;
    }
    return spec;
}

bool mi_apply_order(MiScan* scan, const MiCodec* codec, const MiDerived* order) {
    MiFunctionSpec function = mi_function_spec(order);
    MiDecoded centre;

    if ((order->flags & MI_APPROXIMATE) != 0) {
        mi_scan_approximate(scan, mi_epsilon);
    }
    if ((order->flags & MI_WITH_TIES) != 0) {
        mi_scan_expect_ties(scan);
    }
    return mi_scan_order(scan, &function, mi_decode(codec, order->centre, &centre),
                         order->descending, order->nulls_first);
}

bool mi_apply_condition(MiScan* scan, const MiCodec* codec, const MiDerived* condition) {
    MiFunctionSpec function = mi_function_spec(condition);
    MiDecoded centre;

    return mi_scan_restrict(scan, &function, mi_decode(codec, condition->centre, &centre),
                            condition->comparison, condition->radius);
}

typedef struct Callee {
    FmgrInfo function;
    Oid result;
    Oid centre_type;
    int flags;
} Callee;

/* Our own functions on float8[] read a real[] as it is, so the planner drops that cast from a key.
 */
static bool takes_key(Oid function, Oid key_type, Oid declared) {
    return IsBinaryCoercible(key_type, declared) ||
           (getBaseType(key_type) == FLOAT4ARRAYOID && declared == FLOAT8ARRAYOID &&
            mi_known(function) != NULL);
}

Oid mi_require_signature(Oid key_type, const MiDerived* derived) {
    Oid* types;
    int count;
    Oid result = get_func_signature(derived->function, &types, &count);

    require(mi_is_number(result) && count == 2 + derived->arguments.count &&
            get_func_prokind(derived->function) == PROKIND_FUNCTION &&
            !get_func_retset(derived->function) &&
            func_volatile(derived->function) == PROVOLATILE_IMMUTABLE &&
            get_typtype(types[0]) != TYPTYPE_PSEUDO && get_typtype(types[1]) != TYPTYPE_PSEUDO &&
            takes_key(derived->function, key_type, types[0]) &&
            IsBinaryCoercible(derived->centre_type, types[1]));
    require((derived->flags & MI_CENTRE_FIRST) == 0 || types[0] == types[1]);
    for (int i = 2; i < count; i++) {
        require(types[i] == INT4OID);
    }
    return result;
}

/*
 * The distance function that a row names. Raises an error unless it takes these arguments and the
 * user may call it. The last one that passed is kept with the caller.
 */
static Callee* checked_function(FmgrInfo* caller, const MiDerived* derived) {
    Callee* callee = caller->fn_extra;
    Oid result;

    if (callee != NULL && callee->function.fn_oid == derived->function &&
        callee->function.fn_nargs == 2 + derived->arguments.count &&
        callee->centre_type == derived->centre_type && callee->flags == derived->flags) {
        return callee;
    }
    result = mi_require_signature(get_fn_expr_argtype(caller, 0), derived);
    if (!mi_may_execute(derived->function, GetUserId())) {
        aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_FUNCTION, get_func_name(derived->function));
    }
    callee = MemoryContextAlloc(caller->fn_mcxt, sizeof(Callee));
    fmgr_info_cxt(derived->function, &callee->function, caller->fn_mcxt);
    callee->result = result;
    callee->centre_type = derived->centre_type;
    callee->flags = derived->flags;
    caller->fn_extra = callee;
    return callee;
}

static double distance_of(FunctionCallInfo fcinfo, const MiDerived* derived) {
    Callee* callee = checked_function(fcinfo->flinfo, derived);
    bool centre_first = (derived->flags & MI_CENTRE_FIRST) != 0;
    Datum key = PG_GETARG_DATUM(0);
    double distance = mi_call_for_number(&callee->function, callee->result, PG_GET_COLLATION(),
                                         centre_first ? derived->centre : key,
                                         centre_first ? key : derived->centre, &derived->arguments);

    return isnan(distance) && (derived->flags & MI_NAN_LEAST) != 0 ? -get_float8_infinity()
                                                                   : distance;
}

PG_FUNCTION_INFO_V1(metricidx_within);
Datum metricidx_within(PG_FUNCTION_ARGS) {
    MiDerived derived = mi_read_condition(PG_GETARG_DATUM(1));
    int order;

    if (derived.null) {
        PG_RETURN_NULL();
    }
    order = float8_cmp_internal(distance_of(fcinfo, &derived), derived.radius);
    if (order == 0) {
        PG_RETURN_BOOL(derived.comparison != MI_LESS && derived.comparison != MI_GREATER);
    }
    PG_RETURN_BOOL(order < 0 ? derived.comparison < MI_EQUAL : derived.comparison > MI_EQUAL);
}

PG_FUNCTION_INFO_V1(metricidx_ordered);
Datum metricidx_ordered(PG_FUNCTION_ARGS) {
    MiDerived derived = mi_read_order(PG_GETARG_DATUM(1));
    double distance;

    if (derived.null) {
        PG_RETURN_NULL();
    }
    distance = distance_of(fcinfo, &derived);
    PG_RETURN_FLOAT8(derived.descending ? -distance : distance);
}
