#include "pg/distance/builtin.h"

#include "catalog/pg_type.h"
#include "pg/distance/function.h"
#include "pg/distance/wrapper.h"
#include "utils/array.h"

/* The words of the table of distances. */
#define NEVER_FAILS true
#define MAY_FAIL false
#define VARLENA(kind) ((MiCodec){.input = (kind), .length = -1})
#define BY_VALUE(size) \
    ((MiCodec){.input = MI_INPUT_BYTES, .length = (size), .by_value = (size) <= sizeof(Datum)})
#define BY_REFERENCE(size) ((MiCodec){.input = MI_INPUT_BYTES, .length = (size)})

/* The comparer of one call site, which lasts as long as its FmgrInfo. */
static MiComparer* comparer_of(FmgrInfo* flinfo) {
    MiComparer** slot = flinfo->fn_extra;

    if (slot == NULL) {
        slot = MemoryContextAllocZero(flinfo->fn_mcxt, sizeof(MiComparer*));
        mi_own(flinfo->fn_mcxt, slot);
        mi_check(mi_comparer_new(slot), NULL);
        flinfo->fn_extra = slot;
    }
    return *slot;
}

/* The body of every built-in distance function. */
static Datum compute(FunctionCallInfo fcinfo, const MiMetricSpec* metric, MiCodec codec) {
    Datum a = PG_GETARG_DATUM(0);
    Datum b = PG_GETARG_DATUM(1);
    MiDecoded decoded[2];
    double distance;

    if (codec.input == MI_INPUT_VECTOR || codec.input == MI_INPUT_POINTS) {
        ArrayType* first = DatumGetArrayTypeP(a);
        ArrayType* second = DatumGetArrayTypeP(b);
        bool single = ARR_ELEMTYPE(first) == FLOAT4OID || ARR_ELEMTYPE(second) == FLOAT4OID;

        codec.element = single ? FLOAT4OID : FLOAT8OID;
        a = PointerGetDatum(first);
        b = PointerGetDatum(second);
    }
    mi_decode(&codec, a, &decoded[0]);
    mi_decode(&codec, b, &decoded[1]);
    mi_check(mi_compare(comparer_of(fcinfo->flinfo), metric, &decoded[0].value, &decoded[1].value,
                        &distance),
             NULL);
    PG_RETURN_FLOAT8(distance);
}

#define ROW(symbol, metric, input, ...)                                  \
    PG_FUNCTION_INFO_V1(metricidx_##symbol);                             \
    Datum metricidx_##symbol(PG_FUNCTION_ARGS) {                         \
        return compute(fcinfo, &(MiMetricSpec){.name = #metric}, input); \
    }
#include "core/metric/catalogue.def"

static const MiBuiltin builtins[] = {
#define ROW(symbol, metric, input, failure, ...) {metricidx_##symbol, #metric, input, failure},
#include "core/metric/catalogue.def"
};

const MiBuiltin* mi_builtin_at(PGFunction address) {
    for (size_t i = 0; i < lengthof(builtins); i++) {
        if (builtins[i].address == address) {
            return &builtins[i];
        }
    }
    return NULL;
}

bool mi_builtin_never_fails(const MiBuiltin* builtin) {
    return builtin->never_fails;
}

Oid mi_metric_open(const FmgrInfo* distance, Oid type, Oid collation, MiMetricSpec* metric,
                   MiCodec* codec) {
    const MiBuiltin* builtin = mi_builtin_at(distance->fn_addr);
    Oid function = distance->fn_oid;

    if (builtin != NULL) {
        *metric = (MiMetricSpec){.name = builtin->metric};
        *codec = builtin->codec;
        codec->element = type == FLOAT4ARRAYOID ? FLOAT4OID : FLOAT8OID;
        return InvalidOid;
    }
    if (distance->fn_addr == metricidx_registered) {
        function = mi_function_behind(function, false);
    }
    mi_function_open(function, collation, metric, codec);
    return function;
}

/* The metrics with a parameter. */

PG_FUNCTION_INFO_V1(metricidx_minkowski);
Datum metricidx_minkowski(PG_FUNCTION_ARGS) {
    MiMetricSpec metric = {.name = "minkowski", .p = PG_GETARG_FLOAT8(2)};

    return compute(fcinfo, &metric, VARLENA(MI_INPUT_VECTOR));
}

PG_FUNCTION_INFO_V1(metricidx_quadratic);
Datum metricidx_quadratic(PG_FUNCTION_ARGS) {
    const MiCodec rows = VARLENA(MI_INPUT_POINTS);
    MiDecoded matrix;
    MiMetricSpec metric = {.name = "quadratic",
                           .matrix = mi_decode(&rows, PG_GETARG_DATUM(2), &matrix)};

    return compute(fcinfo, &metric, VARLENA(MI_INPUT_VECTOR));
}
