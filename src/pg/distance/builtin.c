#include "pg/distance/builtin.h"

#include "catalog/pg_type.h"
#include "pg/distance/function.h"
#include "pg/distance/wrapper.h"
#include "utils/array.h"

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

#define ENTRY_POINT(symbol, metric, codec)                               \
    PG_FUNCTION_INFO_V1(metricidx_##symbol);                             \
    Datum metricidx_##symbol(PG_FUNCTION_ARGS) {                         \
        return compute(fcinfo, &(MiMetricSpec){.name = #metric}, codec); \
    }
#define ROW(symbol, metric, input, ...)                   \
    static const MiCodec codec_##symbol = MI_CODEC input; \
    ENTRY_POINT(symbol, metric, codec_##symbol)
#define SCORE(score, base, ...) ENTRY_POINT(score, score, codec_##base)
#include "core/metric/catalogue.def"

void mi_builtin_open(const MiBuiltin* builtin, Oid type, MiMetricSpec* metric, MiCodec* codec) {
    *metric = (MiMetricSpec){.name = builtin->metric};
    *codec = builtin->codec;
    codec->element = type == FLOAT4ARRAYOID ? FLOAT4OID : FLOAT8OID;
}

Oid mi_metric_open(const FmgrInfo* distance, Oid type, Oid collation, MiMetricSpec* metric,
                   MiCodec* codec) {
    Oid function = distance->fn_oid;
    const MiBuiltin* builtin = mi_builtin_of(function);

    if (builtin != NULL) {
        mi_builtin_open(builtin, type, metric, codec);
        return InvalidOid;
    }
    if (distance->fn_addr == metricidx_registered) {
        function = mi_function_behind(function, false);
    }
    mi_function_open(function, collation, metric, codec);
    return function;
}

const MiKnown* mi_metric_for_call(Oid function, Oid key_type, Oid collation, MiMetricSpec* metric,
                                  MiCodec* codec) {
    const MiKnown* known = mi_known(function);
    Oid type = getBaseType(key_type);
    FmgrInfo distance;

    if (known != NULL) {
        mi_builtin_open(known->base, type, metric, codec);
    } else {
        fmgr_info(function, &distance);
        mi_metric_open(&distance, type, collation, metric, codec);
    }
    return known;
}

/* The metrics with a parameter. */

static const MiCodec vectors = {.input = MI_INPUT_VECTOR, .length = -1};

PG_FUNCTION_INFO_V1(metricidx_minkowski);
Datum metricidx_minkowski(PG_FUNCTION_ARGS) {
    MiMetricSpec metric = {.name = "minkowski", .p = PG_GETARG_FLOAT8(2)};

    return compute(fcinfo, &metric, vectors);
}

PG_FUNCTION_INFO_V1(metricidx_quadratic);
Datum metricidx_quadratic(PG_FUNCTION_ARGS) {
    const MiCodec rows = {.input = MI_INPUT_POINTS, .length = -1};
    MiDecoded matrix;
    MiMetricSpec metric = {.name = "quadratic",
                           .matrix = mi_decode(&rows, PG_GETARG_DATUM(2), &matrix)};

    return compute(fcinfo, &metric, vectors);
}
