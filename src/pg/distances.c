#include "pg/distances.h"

#include "catalog/pg_type.h"
#include "pg/function.h"
#include "pg/wrapper.h"
#include "utils/array.h"

#define VARLENA(kind) \
    { .input = (kind), .length = -1 }
#define INT8 \
    { .input = MI_INPUT_BYTES, .length = sizeof(int64), .by_value = FLOAT8PASSBYVAL }

/* C function, the core's metric, and how to read its arguments. */
#define BUILTINS(ROW)                                                        \
    ROW(metricidx_levenshtein, "levenshtein", VARLENA(MI_INPUT_BYTES))       \
    ROW(metricidx_text_hamming, "text_hamming", VARLENA(MI_INPUT_BYTES))     \
    ROW(metricidx_text_angle, "trigram_angle", VARLENA(MI_INPUT_BYTES))      \
    ROW(metricidx_int8_hamming, "byte_hamming", INT8)                        \
    ROW(metricidx_bytea_hamming, "byte_hamming", VARLENA(MI_INPUT_BYTES))    \
    ROW(metricidx_varbit_hamming, "bit_hamming", VARLENA(MI_INPUT_BITS))     \
    ROW(metricidx_varbit_jaccard, "bit_jaccard", VARLENA(MI_INPUT_BITS))     \
    ROW(metricidx_l1, "l1", VARLENA(MI_INPUT_VECTOR))                        \
    ROW(metricidx_l2, "l2", VARLENA(MI_INPUT_VECTOR))                        \
    ROW(metricidx_linf, "linf", VARLENA(MI_INPUT_VECTOR))                    \
    ROW(metricidx_angle, "angle", VARLENA(MI_INPUT_VECTOR))                  \
    ROW(metricidx_hausdorff, "hausdorff", VARLENA(MI_INPUT_POINTS))          \
    ROW(metricidx_polygon_hausdorff, "hausdorff", VARLENA(MI_INPUT_POLYGON)) \
    ROW(metricidx_int4_jaccard, "int4_jaccard", VARLENA(MI_INPUT_INTEGERS))  \
    ROW(metricidx_int8_jaccard, "int8_jaccard", VARLENA(MI_INPUT_INTEGERS))  \
    ROW(metricidx_text_jaccard, "text_jaccard", VARLENA(MI_INPUT_STRINGS))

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

/* NOLINTBEGIN(bugprone-macro-parentheses): a codec is an initializer. */
#define DEFINE(function, metric, codec)                                            \
    PG_FUNCTION_INFO_V1(function);                                                 \
    Datum function(PG_FUNCTION_ARGS) {                                             \
        return compute(fcinfo, &(MiMetricSpec){.name = (metric)}, (MiCodec)codec); \
    }
BUILTINS(DEFINE)
/* NOLINTEND(bugprone-macro-parentheses) */

#define LIST(function, metric, codec) {function, metric, codec},
static const MiBuiltin builtins[] = {BUILTINS(LIST)};

const MiBuiltin* mi_builtin_at(PGFunction address) {
    for (size_t i = 0; i < lengthof(builtins); i++) {
        if (builtins[i].address == address) {
            return &builtins[i];
        }
    }
    return NULL;
}

bool mi_builtin_never_fails(const MiBuiltin* builtin) {
    return strcmp(builtin->metric, "levenshtein") == 0 ||
           strcmp(builtin->metric, "trigram_angle") == 0 || builtin->codec.by_value;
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
    function =
        distance->fn_addr == metricidx_registered ? mi_function_behind(function, false) : function;
    mi_function_open(function, collation, metric, codec);
    return function;
}

PG_FUNCTION_INFO_V1(metricidx_minkowski);
Datum metricidx_minkowski(PG_FUNCTION_ARGS) {
    MiMetricSpec metric = {.name = "minkowski", .p = PG_GETARG_FLOAT8(2)};

    return compute(fcinfo, &metric, (MiCodec)VARLENA(MI_INPUT_VECTOR));
}

PG_FUNCTION_INFO_V1(metricidx_quadratic);
Datum metricidx_quadratic(PG_FUNCTION_ARGS) {
    const MiCodec rows = VARLENA(MI_INPUT_POINTS);
    MiDecoded matrix;
    MiMetricSpec metric = {.name = "quadratic",
                           .matrix = mi_decode(&rows, PG_GETARG_DATUM(2), &matrix)};

    return compute(fcinfo, &metric, (MiCodec)VARLENA(MI_INPUT_VECTOR));
}
