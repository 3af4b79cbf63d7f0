/*
 * The operator of a registered metric calls metricidx_registered(), not the user's function: the
 * planner cannot inline that away, it always returns float8, and it refuses the same results that
 * an index does. Both evaluate the function as a planned expression, so an SQL one is inlined here.
 */
#include "pg/function.h"

#include <math.h>

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_amproc.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "pg/opclass.h"
#include "utils/fmgroids.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

struct MiHostFunction {
    Oid oid;
    const char* name;
    Oid type;
    Oid result;
    Oid collation;
    MiCodec codec;
    MemoryContext context;
    ExprState* call; /* made on first use: VACUUM and the planner never need it */
    ExprContext* call_context;
    uint64 epoch; /* in which `call` was made, perhaps with the function inlined */
};

uint64 mi_function_epoch = 1;

/* The last operator function that was looked up, and the user's function behind it. */
static Oid last_wrapper = InvalidOid;
static Oid last_wrapped = InvalidOid;

static void forget_functions(Datum argument, int cache, uint32 hash) {
    mi_function_epoch++;
    last_wrapper = InvalidOid;
}

void mi_function_initialize(void) {
    CacheRegisterSyscacheCallback(PROCOID, forget_functions, 0);
    CacheRegisterSyscacheCallback(AMPROCNUM, forget_functions, 0);
}

static HeapTuple function_tuple(Oid function) {
    HeapTuple tuple = SearchSysCacheCopy1(PROCOID, ObjectIdGetDatum(function));

    if (!HeapTupleIsValid(tuple)) {
        ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
                errmsg("function with OID %u does not exist", function));
    }
    return tuple;
}

const char* mi_function_objection(Oid function) {
    Form_pg_proc form = (Form_pg_proc)GETSTRUCT(function_tuple(function));
    Oid result = getBaseType(form->prorettype);

    if (form->prokind != PROKIND_FUNCTION || form->proretset) {
        return "It must be a plain function that returns one value.";
    }
    if (form->pronargs != 2 || form->proargtypes.values[0] != form->proargtypes.values[1]) {
        return "It must take two arguments of one type.";
    }
    if (get_typtype(form->proargtypes.values[0]) == TYPTYPE_PSEUDO) {
        return "Its arguments must not be of a pseudo-type.";
    }
    if (!mi_is_number(result) || result == NUMERICOID) {
        return "It must return smallint, integer, bigint, real or double precision.";
    }
    return form->provolatile == PROVOLATILE_IMMUTABLE ? NULL : "It must be IMMUTABLE.";
}

uint64 mi_function_definition(Oid function) {
    static const AttrNumber parts[] = {Anum_pg_proc_prosrc, Anum_pg_proc_probin,
                                       Anum_pg_proc_prosqlbody, Anum_pg_proc_proconfig};
    HeapTuple tuple = function_tuple(function);
    uint64 hash = 0;

    for (size_t i = 0; i < lengthof(parts); i++) {
        bool null;
        Datum part = SysCacheGetAttr(PROCOID, tuple, parts[i], &null);

        if (!null) {
            struct varlena* bytes = PG_DETOAST_DATUM_PACKED(part);

            hash = hash_bytes_extended((unsigned char*)VARDATA_ANY(bytes),
                                       (int)VARSIZE_ANY_EXHDR(bytes), hash);
        }
    }
    return hash;
}

void mi_function_open(Oid oid, Oid collation, MiMetricSpec* metric, MiCodec* codec) {
    Form_pg_proc form = (Form_pg_proc)GETSTRUCT(function_tuple(oid));
    MiHostFunction* function = palloc0(sizeof(MiHostFunction));

    function->oid = oid;
    function->name = NameStr(form->proname);
    function->type = form->proargtypes.values[0];
    function->result = getBaseType(form->prorettype);
    function->collation = collation;
    function->context = CurrentMemoryContext;
    get_typlenbyval(function->type, &function->codec.length, &function->codec.by_value);
    *codec = function->codec;
    *metric =
        (MiMetricSpec){.name = function->name,
                       .function = function,
                       .identity = (uint64)oid << 32 | collation,
                       .integral = function->result != FLOAT4OID && function->result != FLOAT8OID,
                       .cost = 50 + 10.0 * form->procost};
}

static void prepare_call(MiHostFunction* function) {
    MemoryContext caller = MemoryContextSwitchTo(function->context);
    const char* objection = mi_function_objection(function->oid);
    ParamListInfo values = makeParamList(2);
    List* arguments = NIL;
    Expr* call;

    if (objection != NULL) {
        ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
                errmsg("function %s cannot serve as a distance", function->name),
                errdetail("%s", objection));
    }
    for (int i = 0; i < 2; i++) {
        Param* argument = makeNode(Param);

        argument->paramkind = PARAM_EXTERN;
        argument->paramid = i + 1;
        argument->paramtype = function->type;
        argument->paramtypmod = -1;
        argument->paramcollid = function->collation;
        argument->location = -1;
        arguments = lappend(arguments, argument);
        values->params[i] = (ParamExternData){.ptype = function->type};
    }
    call = (Expr*)makeFuncExpr(function->oid, get_func_rettype(function->oid), arguments,
                               InvalidOid, function->collation, COERCE_EXPLICIT_CALL);
    function->call_context = CreateStandaloneExprContext();
    function->call_context->ecxt_param_list_info = values;
    function->call = ExecInitExpr(expression_planner(call), NULL);
    MemoryContextSwitchTo(caller);
}

/* Frees the last call's garbage, and returns the context for this call's. */
static MemoryContext begin_call(MiHostFunction* function) {
    if (function->epoch != mi_function_epoch) {
        uint64 epoch = mi_function_epoch;

        prepare_call(function);
        function->epoch = epoch;
    }
    ResetExprContext(function->call_context);
    return function->call_context->ecxt_per_tuple_memory;
}

static double finish_call(MiHostFunction* function, Datum a, Datum b) {
    ParamExternData* values = function->call_context->ecxt_param_list_info->params;
    bool null;
    Datum result;
    double distance;

    values[0].value = a;
    values[1].value = b;
    result = ExecEvalExprSwitchContext(function->call, function->call_context, &null);
    distance = null ? 0 : mi_number(result, function->result);
    if (null || !(distance >= 0) || isinf(distance)) {
        ereport(ERROR, errcode(null ? ERRCODE_NULL_VALUE_NOT_ALLOWED : ERRCODE_DATA_EXCEPTION),
                errmsg("\"%s\" is not a metric: it returned %s", function->name,
                       null              ? "null"
                       : isnan(distance) ? "NaN"
                       : distance < 0    ? "a negative distance"
                                         : "an infinite distance"),
                errdetail("The rule of non-negativity requires a finite number from zero up."));
    }
    return distance == 0 ? 0 : distance; /* not -0 */
}

static double call_on_bytes(MiHostFunction* function, const void* a, size_t a_size, const void* b,
                            size_t b_size) {
    MemoryContext caller = MemoryContextSwitchTo(begin_call(function));
    Datum first = mi_datum_of(&function->codec, a, a_size);
    Datum second = mi_datum_of(&function->codec, b, b_size);

    MemoryContextSwitchTo(caller);
    CHECK_FOR_INTERRUPTS();
    check_stack_depth();
    return finish_call(function, first, second);
}

bool mi_host_distance(MiHostFunction* function, const void* a, size_t a_size, const void* b,
                      size_t b_size, double* distance) {
    MI_RETURN_GUARDED(*distance = call_on_bytes(function, a, a_size, b, b_size));
}

/* An operator class links the two functions, in a way that survives a dump. */
Oid mi_function_behind(Oid wrapper) {
    Relation catalog;
    SysScanDesc scan;
    ScanKeyData key;
    HeapTuple tuple;
    Oid found = InvalidOid;

    if (wrapper == last_wrapper) {
        return last_wrapped;
    }
    ScanKeyInit(&key, Anum_pg_amproc_amproc, BTEqualStrategyNumber, F_OIDEQ,
                ObjectIdGetDatum(wrapper));
    catalog = table_open(AccessMethodProcedureRelationId, AccessShareLock);
    scan = systable_beginscan(catalog, InvalidOid, false, NULL, 1, &key);
    while (!OidIsValid(found) && HeapTupleIsValid(tuple = systable_getnext(scan))) {
        Form_pg_amproc member = (Form_pg_amproc)GETSTRUCT(tuple);

        found = get_opfamily_proc(member->amprocfamily, member->amproclefttype,
                                  member->amprocrighttype, MI_USER_PROC);
    }
    systable_endscan(scan);
    table_close(catalog, AccessShareLock);
    if (!OidIsValid(found)) {
        ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                errmsg("the operator classes of metric function %s have been dropped",
                       get_func_name(wrapper)),
                errhint("Drop that function and register the metric again."));
    }
    last_wrapper = wrapper;
    last_wrapped = found;
    return found;
}

PG_FUNCTION_INFO_V1(metricidx_registered);
Datum metricidx_registered(PG_FUNCTION_ARGS) {
    FmgrInfo* flinfo = fcinfo->flinfo;

    if (flinfo->fn_extra == NULL) {
        MemoryContext caller = MemoryContextSwitchTo(flinfo->fn_mcxt);
        MiMetricSpec metric;
        MiCodec codec;

        mi_function_open(mi_function_behind(flinfo->fn_oid), PG_GET_COLLATION(), &metric, &codec);
        flinfo->fn_extra = metric.function;
        MemoryContextSwitchTo(caller);
    }
    begin_call(flinfo->fn_extra);
    PG_RETURN_FLOAT8(finish_call(flinfo->fn_extra, PG_GETARG_DATUM(0), PG_GETARG_DATUM(1)));
}
