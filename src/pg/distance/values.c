#include "pg/distance/values.h"

#include "access/tupmacs.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "pg/distance/pgvector.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/geo_decls.h"
#include "utils/lsyscache.h"
#include "utils/varbit.h"

bool mi_is_number(Oid type) {
    return type == INT2OID || type == INT4OID || type == INT8OID || type == FLOAT4OID ||
           type == FLOAT8OID || type == NUMERICOID;
}

double mi_number(Datum datum, Oid type) {
    switch (type) {
        case INT2OID:
            return DatumGetInt16(datum);
        case INT4OID:
            return DatumGetInt32(datum);
        case INT8OID:
            return (double)DatumGetInt64(datum);
        case FLOAT4OID:
            return DatumGetFloat4(datum);
        case FLOAT8OID:
            return DatumGetFloat8(datum);
        case NUMERICOID:
            return DatumGetFloat8(DirectFunctionCall1(numeric_float8_no_overflow, datum));
        default:
            elog(ERROR, "type %u is not a number", type);
    }
}

static ArrayType* array_without_nulls(Datum datum) {
    ArrayType* array = DatumGetArrayTypeP(datum);

    if (ARR_HASNULL(array) && array_contains_nulls(array)) {
        ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
                errmsg("null elements are not allowed in a distance's argument"));
    }
    return array;
}

static int count_of(ArrayType* array) {
    return ARR_NDIM(array) == 1 ? ARR_DIMS(array)[0]
                                : ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
}

static Datum* elements_of(ArrayType* array) {
    int16 length;
    bool by_value;
    char align;
    Datum* elements;
    int count;

    get_typlenbyvalalign(ARR_ELEMTYPE(array), &length, &by_value, &align);
    deconstruct_array(array, ARR_ELEMTYPE(array), length, by_value, align, &elements, NULL, &count);
    return elements;
}

/* As a cast to real would round it. */
static float single_of(Datum datum, Oid type) {
    if (type == NUMERICOID) {
        return DatumGetFloat4(DirectFunctionCall1(numeric_float4, datum));
    }
    return type == INT8OID ? (float)DatumGetInt64(datum) : (float)mi_number(datum, type);
}

/* Floats and doubles are read in place. Other numbers are converted to the type `rounded_to`. */
static void decode_numbers(ArrayType* array, Oid rounded_to, MiValue* value) {
    Oid type = ARR_ELEMTYPE(array);
    bool floats = type == FLOAT4OID || type == FLOAT8OID;
    Oid stored = floats ? type : rounded_to;
    int count = count_of(array);

    value->element_size = stored == FLOAT4OID ? sizeof(float) : sizeof(double);
    value->size = (size_t)count * value->element_size;
    value->data = ARR_DATA_PTR(array);
    if (!floats) {
        Datum* elements = elements_of(array);
        void* numbers = palloc(value->size);

        for (int i = 0; i < count; i++) {
            if (rounded_to == FLOAT4OID) {
                ((float*)numbers)[i] = single_of(elements[i], type);
            } else {
                ((double*)numbers)[i] = mi_number(elements[i], type);
            }
        }
        value->data = numbers;
    }
}

/* Each string follows its 32-bit length. */
static void decode_strings(ArrayType* array, MiValue* value) {
    Datum* elements = elements_of(array);
    StringInfoData strings;

    initStringInfo(&strings);
    for (int i = 0, count = count_of(array); i < count; i++) {
        text* element = DatumGetTextPP(elements[i]);
        uint32 size = VARSIZE_ANY_EXHDR(element);

        appendBinaryStringInfo(&strings, (const char*)&size, sizeof(size));
        appendBinaryStringInfo(&strings, VARDATA_ANY(element), (int)size);
    }
    value->data = strings.data;
    value->size = strings.len;
}

static void decode_array(const MiCodec* codec, ArrayType* array, MiValue* value) {
    bool is_vector = codec->input == MI_INPUT_VECTOR || codec->input == MI_INPUT_INTEGER_VECTOR;

    if (is_vector && ARR_NDIM(array) > 1) {
        ereport(ERROR, errcode(ERRCODE_ARRAY_SUBSCRIPT_ERROR),
                errmsg("a vector must be a one-dimensional array"));
    }
    if (codec->input == MI_INPUT_STRINGS) {
        decode_strings(array, value);
    } else if (codec->input == MI_INPUT_INTEGERS || codec->input == MI_INPUT_INTEGER_VECTOR) {
        value->element_size = ARR_ELEMTYPE(array) == INT8OID ? sizeof(int64) : sizeof(int32);
        value->data = ARR_DATA_PTR(array);
        value->size = (size_t)count_of(array) * value->element_size;
    } else if (codec->input == MI_INPUT_VECTOR) {
        decode_numbers(array, codec->element, value);
    } else {
        Assert(codec->input == MI_INPUT_POINTS);
        if (ARR_NDIM(array) != 0 && ARR_NDIM(array) != 2) {
            ereport(ERROR, errcode(ERRCODE_ARRAY_SUBSCRIPT_ERROR),
                    errmsg("a point set or a matrix must be a two-dimensional array"));
        }
        value->extent = ARR_NDIM(array) == 2 ? ARR_DIMS(array)[1] : 0;
        decode_numbers(array, codec->element, value);
    }
}

/* These are the keys of pg_trgm's GIN index, whose form on disk keeps them from changing. */
static void decode_trigrams(Datum text, MiValue* value) {
    static PGFunction extract = NULL;
    int32 count;
    Datum* keys;
    int32* trigrams;

    if (extract == NULL) {
        extract = load_external_function("$libdir/pg_trgm", "gin_extract_value_trgm", true, NULL);
    }
    keys = (Datum*)DatumGetPointer(
        DirectFunctionCall2Coll(extract, DEFAULT_COLLATION_OID, text, PointerGetDatum(&count)));
    trigrams = palloc(count * sizeof(int32));
    for (int i = 0; i < count; i++) {
        trigrams[i] = DatumGetInt32(keys[i]);
    }
    *value = (MiValue){trigrams, count * sizeof(int32), sizeof(int32)};
}

bool mi_can_decode(const MiCodec* codec, Datum* datum) {
    bool vector = codec->input == MI_INPUT_VECTOR || codec->input == MI_INPUT_INTEGER_VECTOR;
    bool set = codec->input == MI_INPUT_INTEGERS || codec->input == MI_INPUT_STRINGS;
    ArrayType* array;

    if (!vector && !set && codec->input != MI_INPUT_POINTS) {
        return true;
    }
    array = DatumGetArrayTypeP(*datum);
    *datum = PointerGetDatum(array);
    return !array_contains_nulls(array) &&
           (set || ARR_NDIM(array) == 0 || ARR_NDIM(array) == (vector ? 1 : 2));
}

const MiValue* mi_decode(const MiCodec* codec, Datum datum, MiDecoded* out) {
    MiValue* value = &out->value;

    *value = (MiValue){.element_size = 1};
    if (codec->input == MI_INPUT_BITS) {
        VarBit* bits = DatumGetVarBitP(datum);

        *value = (MiValue){VARBITS(bits), VARBITBYTES(bits), 1, VARBITLEN(bits)};
    } else if (codec->input == MI_INPUT_POLYGON) {
        POLYGON* polygon = DatumGetPolygonP(datum);

        *value = (MiValue){polygon->p, polygon->npts * sizeof(Point), sizeof(double), 2};
    } else if (mi_is_pgvector(codec)) {
        *value = mi_pgvector_floats(datum, codec->input == MI_INPUT_HALFVEC);
    } else if (codec->input == MI_INPUT_TRIGRAMS) {
        decode_trigrams(datum, value);
    } else if (codec->input != MI_INPUT_BYTES) {
        decode_array(codec, array_without_nulls(datum), value);
    } else if (codec->by_value) {
        store_att_byval(&out->word, datum, codec->length);
        value->data = &out->word;
        value->size = codec->length;
    } else if (codec->length > 0) {
        value->data = DatumGetPointer(datum);
        value->size = codec->length;
    } else {
        struct varlena* plain = PG_DETOAST_DATUM_PACKED(datum);

        value->data = VARDATA_ANY(plain);
        value->size = VARSIZE_ANY_EXHDR(plain);
    }
    return value;
}

Datum mi_datum_of(const MiCodec* codec, const void* data, size_t size) {
    size_t header = codec->length < 0 ? VARHDRSZ : 0;
    char* copy;

    if (mi_is_pgvector(codec)) {
        return mi_pgvector_of(data, size, codec->input == MI_INPUT_HALFVEC);
    }
    Assert(codec->input == MI_INPUT_BYTES);
    copy = palloc(header + size);
    if (codec->length > 0 && size != (size_t)codec->length) {
        ereport(ERROR, errcode(ERRCODE_INDEX_CORRUPTED),
                errmsg("indexed value has the wrong size"));
    }
    if (size > 0) {
        memcpy(copy + header, data, size);
    }
    if (header > 0) {
        SET_VARSIZE(copy, header + size);
    }
    return fetch_att(copy, codec->by_value, codec->length);
}
