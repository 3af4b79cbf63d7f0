#include "pg/distance/foreign.h"

#include "utils/lsyscache.h"
#include "utils/memutils.h"

struct MiHostForeign {
    FmgrInfo function;
    Oid result;
    const MiCodec* codec;
    MiArguments arguments;
    MemoryContext call_context;
};

double mi_call_for_number(FmgrInfo* function, Oid result, Oid collation, Datum a, Datum b,
                          const MiArguments* arguments) {
    LOCAL_FCINFO(call, 2 + MI_MAX_ARGUMENTS);
    Datum value;

    InitFunctionCallInfoData(*call, function, (short)(2 + arguments->count), collation, NULL, NULL);
    call->args[0] = (NullableDatum){a, false};
    call->args[1] = (NullableDatum){b, false};
    for (int i = 0; i < arguments->count; i++) {
        call->args[2 + i] = (NullableDatum){Int32GetDatum(arguments->values[i]), false};
    }
    value = FunctionCallInvoke(call);
    if (call->isnull) {
        elog(ERROR, "function %u returned NULL", function->fn_oid);
    }
    return mi_number(value, result);
}

MiHostForeign* mi_foreign_open(Oid function, const MiKnown* known, const MiArguments* arguments) {
    MiHostForeign* foreign = palloc(sizeof(MiHostForeign));

    fmgr_info(function, &foreign->function);
    foreign->result = get_func_rettype(function);
    foreign->codec = &known->base->codec;
    foreign->arguments = *arguments;
    /* Its first block holds two long vectors, and so outlasts a reset. */
    foreign->call_context =
        AllocSetContextCreate(CurrentMemoryContext, "metricidx call", 0,
                              4 * ALLOCSET_DEFAULT_INITSIZE, ALLOCSET_DEFAULT_MAXSIZE);
    return foreign;
}

/* No function of the table depends on a collation. */
static double call_on_objects(MiHostForeign* foreign, const void* a, size_t a_size, const void* b,
                              size_t b_size) {
    MemoryContext caller = MemoryContextSwitchTo(foreign->call_context);
    double value = mi_call_for_number(&foreign->function, foreign->result, InvalidOid,
                                      mi_datum_of(foreign->codec, a, a_size),
                                      mi_datum_of(foreign->codec, b, b_size), &foreign->arguments);

    MemoryContextSwitchTo(caller);
    MemoryContextReset(foreign->call_context);
    return value;
}

bool mi_host_foreign_value(MiHostForeign* function, const void* a, size_t a_size, const void* b,
                           size_t b_size, double* value) {
    MI_RETURN_GUARDED(*value = call_on_objects(function, a, a_size, b, b_size));
}
