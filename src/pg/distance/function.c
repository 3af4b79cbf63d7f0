/*
 * A user's function is evaluated as a planned expression, so that an SQL one is inlined. Both its
 * planning and its calls run under a search_path of its own.
 */
#include "pg/distance/function.h"

#include <math.h>

#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "pg/distance/search_path.h"
#include "utils/builtins.h"
#include "utils/float.h"
#include "utils/guc.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/resowner.h"
#include "utils/syscache.h"

/* Nanoseconds that a call is guessed to take until it has been timed: a base, and per unit of COST.
 */
#define CALL_NANOSECONDS 50
#define NANOSECONDS_PER_COST 10.0

struct MiHostFunction {
    Oid oid;
    const char* name;
    Oid type;
    Oid result;
    Oid collation;
    MiCodec codec;
    MemoryContext context;
    MemoryContext plan_context; /* of what follows */
    ExprState* call;            /* made on first use: VACUUM and the planner never need it */
    ExprContext* call_context;
    const char* search_path; /* for each call, or NULL if `call` looks up no name when it runs */
    MiSchemas schemas;       /* on that path */
    uint64 epoch;            /* in which `call` was made, perhaps with the function inlined */
    bool is_domain;          /* its arguments' type */
    void* domain_state;
};

uint64 mi_function_epoch = 1;

static void forget_functions(Datum argument, int cache, uint32 hash) {
    mi_function_epoch++;
}

void mi_function_initialize(void) {
    /* Schemas and roles decide what a function's names mean. to_tsvector() reads the last two. */
    static const int caches[] = {PROCOID,        AMPROCNUM,   NAMESPACEOID, AUTHOID,
                                 AUTHMEMROLEMEM, TSCONFIGMAP, TSDICTOID};

    for (size_t i = 0; i < lengthof(caches); i++) {
        CacheRegisterSyscacheCallback(caches[i], forget_functions, 0);
    }
}

static HeapTuple function_tuple(Oid function) {
    HeapTuple tuple = SearchSysCacheCopy1(PROCOID, ObjectIdGetDatum(function));

    if (!HeapTupleIsValid(tuple)) {
        ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
                errmsg("function with OID %u does not exist", function));
    }
    return tuple;
}

const char* mi_validate_function(Oid function) {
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
    function->is_domain = get_typtype(function->type) == TYPTYPE_DOMAIN;
    function->collation = collation;
    function->context = CurrentMemoryContext;
    get_typlenbyval(function->type, &function->codec.length, &function->codec.by_value);
    *codec = function->codec;
    *metric =
        (MiMetricSpec){.name = function->name,
                       .function = function,
                       .identity = (uint64)oid << 32 | collation,
                       .integral = function->result != FLOAT4OID && function->result != FLOAT8OID,
                       .takes_text = IsBinaryCoercible(function->type, TEXTOID) ||
                                     getBaseType(function->type) == BPCHAROID,
                       .cost = CALL_NANOSECONDS + NANOSECONDS_PER_COST * form->procost};
}

static Oid schema_of_type(Oid type) {
    return GetSysCacheOid1(TYPEOID, Anum_pg_type_typnamespace, ObjectIdGetDatum(type));
}

/* Where a function most likely expects to find names: beside itself, its type and our functions. */
static char* search_path_of(const MiHostFunction* function) {
    Form_pg_proc form = (Form_pg_proc)GETSTRUCT(function_tuple(function->oid));

    return mi_search_path_for(
        form->proowner,
        list_make3_oid(form->pronamespace, schema_of_type(function->type), mi_extension_schema()));
}

/*
 * Compiled functions look up no names, but for a few of the server's that only STABLE code calls.
 */
static bool is_interpreted(Oid function, void* unused) {
    Oid language = ((Form_pg_proc)GETSTRUCT(function_tuple(function)))->prolang;

    return language != INTERNALlanguageId && language != ClanguageId;
}

static bool calls_interpreted_code(Node* node, void* unused) {
    if (node == NULL) {
        return false;
    }
    return IsA(node, CoerceToDomain) || check_functions_in_node(node, is_interpreted, NULL) ||
           expression_tree_walker(node, calls_interpreted_code, NULL);
}

static MemoryContext new_plan_context(MiHostFunction* function) {
    if (function->plan_context != NULL) {
        MemoryContextDelete(function->plan_context);
        function->plan_context = NULL;
    }
    function->plan_context =
        AllocSetContextCreate(function->context, "metricidx function", ALLOCSET_SMALL_SIZES);
    return function->plan_context;
}

/* Plans "function($1, $2)" afresh. Raises an error if the function can no longer be a distance. */
static void prepare_call(MiHostFunction* function) {
    MemoryContext caller = MemoryContextSwitchTo(new_plan_context(function));
    const char* problem = mi_validate_function(function->oid);
    ParamListInfo values = makeParamList(2);
    List* arguments = NIL;
    const char* search_path = search_path_of(function);
    Expr* call;
    int settings;

    if (problem != NULL) {
        ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
                errmsg("function %s cannot serve as a distance", function->name),
                errdetail("%s", problem));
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
    settings = mi_enter_search_path(search_path);
    call = expression_planner(call);
    function->call = ExecInitExpr(call, NULL);
    mi_current_schemas(&function->schemas);
    AtEOXact_GUC(true, settings);
    function->search_path = calls_interpreted_code((Node*)call, NULL) ? search_path : NULL;
    MemoryContextSwitchTo(caller);
}

/* Frees the last call's garbage, and returns the context for this call's. */
static MemoryContext begin_call(MiHostFunction* function) {
    uint64 epoch = mi_function_epoch + mi_search_path_epoch;

    if (function->epoch != epoch) {
        prepare_call(function);
        function->epoch = epoch;
    }
    ResetExprContext(function->call_context);
    return function->call_context->ecxt_per_tuple_memory;
}

static const char* describe_bad_distance(double distance) {
    if (isnan(distance)) {
        return "NaN";
    }
    return distance < 0 ? "a negative distance" : "an infinite distance";
}

static Datum evaluate(MiHostFunction* function, bool* null) {
    int settings;
    Datum result;

    /* Setting the path costs more than a short function, and the caller's is often the same. */
    if (function->search_path == NULL || mi_is_on_search_path(&function->schemas)) {
        return ExecEvalExprSwitchContext(function->call, function->call_context, null);
    }
    settings = mi_enter_search_path(function->search_path);
    result = ExecEvalExprSwitchContext(function->call, function->call_context, null);
    AtEOXact_GUC(true, settings);
    return result;
}

/* Follows begin_call(). Raises an error unless the result is finite and not negative. */
static double finish_call(MiHostFunction* function, Datum a, Datum b) {
    ParamExternData* values = function->call_context->ecxt_param_list_info->params;
    bool null;
    Datum result;
    double distance;

    Assert(function->call != NULL);
    values[0].value = a;
    values[1].value = b;
    result = evaluate(function, &null);
    distance = null ? 0 : mi_number(result, function->result);
    if (null || !(distance >= 0) || isinf(distance)) {
        ereport(ERROR, errcode(null ? ERRCODE_NULL_VALUE_NOT_ALLOWED : ERRCODE_DATA_EXCEPTION),
                errmsg("\"%s\" is not a metric: it returned %s", function->name,
                       null ? "null" : describe_bad_distance(distance)),
                errdetail("The rule of non-negativity requires a finite number from zero up."));
    }
    return distance == 0 ? 0 : distance; /* not -0 */
}

/* Inlined, the function may use an argument twice, so its first use must not consume it. */
double mi_function_call(MiHostFunction* function, Datum a, Datum b) {
    int16 length = function->codec.length;

    begin_call(function);
    return finish_call(function, MakeExpandedObjectReadOnly(a, false, length),
                       MakeExpandedObjectReadOnly(b, false, length));
}

static void require_in_domain(MiHostFunction* function, Datum value) {
    int settings = mi_enter_search_path(search_path_of(function));

    domain_check(value, false, function->type, &function->domain_state, function->context);
    AtEOXact_GUC(true, settings);
}

/* With `made_up`, the values may be edits of rows, which a domain need not allow. */
static double call_on_bytes(MiHostFunction* function, const void* a, size_t a_size, const void* b,
                            size_t b_size, bool made_up) {
    MemoryContext caller = MemoryContextSwitchTo(begin_call(function));
    Datum first = mi_datum_of(&function->codec, a, a_size);
    Datum second = mi_datum_of(&function->codec, b, b_size);

    if (made_up && function->is_domain) {
        require_in_domain(function, first);
        require_in_domain(function, second);
    }
    MemoryContextSwitchTo(caller);
    CHECK_FOR_INTERRUPTS();
    check_stack_depth();
    return finish_call(function, first, second);
}

bool mi_host_distance(MiHostFunction* function, const void* a, size_t a_size, const void* b,
                      size_t b_size, double* distance) {
    MI_RETURN_GUARDED(*distance = call_on_bytes(function, a, a_size, b, b_size, false));
}

/* As opposed to a cancellation, a deadlock or a lack of resources. */
static bool is_about_arguments(int sqlstate) {
    int category = ERRCODE_TO_CATEGORY(sqlstate);

    return category != ERRCODE_OPERATOR_INTERVENTION && category != ERRCODE_TRANSACTION_ROLLBACK &&
           category != ERRCODE_INSUFFICIENT_RESOURCES;
}

/* Returns NaN for an error, and in parallel mode, where no subtransaction could catch one. */
static double try_call(MiHostFunction* function, const void* a, size_t a_size, const void* b,
                       size_t b_size) {
    MemoryContext context = CurrentMemoryContext;
    ResourceOwner owner = CurrentResourceOwner;
    volatile double distance = get_float8_nan();

    if (IsInParallelMode()) {
        return distance;
    }
    BeginInternalSubTransaction(NULL);
    MemoryContextSwitchTo(context);
    PG_TRY();
    {
        distance = call_on_bytes(function, a, a_size, b, b_size, true);
        ReleaseCurrentSubTransaction();
    }
    PG_CATCH();
    {
        ErrorData* error;

        MemoryContextSwitchTo(context);
        error = CopyErrorData();
        FlushErrorState();
        RollbackAndReleaseCurrentSubTransaction();
        MemoryContextSwitchTo(context);
        CurrentResourceOwner = owner;
        if (!is_about_arguments(error->sqlerrcode)) {
            ReThrowError(error);
        }
        FreeErrorData(error);
        /* An SQL function that failed has left its executor half-way, and must not be resumed. */
        function->epoch = 0;
    }
    PG_END_TRY();
    MemoryContextSwitchTo(context);
    CurrentResourceOwner = owner;
    return distance;
}

bool mi_host_try_distance(MiHostFunction* function, const void* a, size_t a_size, const void* b,
                          size_t b_size, double* distance) {
    MI_RETURN_GUARDED(*distance = try_call(function, a, a_size, b, b_size));
}
