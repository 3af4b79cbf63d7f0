/* SQL values in the form that the core reads. */
#ifndef METRICIDX_VALUES_H
#define METRICIDX_VALUES_H

#include "pg/host/errors.h"

typedef enum MiInput {
    MI_INPUT_BYTES, /* any value, as its bytes */
    MI_INPUT_BITS,
    MI_INPUT_VECTOR,
    MI_INPUT_POINTS, /* also a matrix */
    MI_INPUT_POLYGON,
    MI_INPUT_INTEGERS,       /* an array of any shape */
    MI_INPUT_INTEGER_VECTOR, /* one of one dimension */
    MI_INPUT_STRINGS,
    MI_INPUT_TRIGRAMS, /* of a text, as pg_trgm makes them */
    MI_INPUT_PGVECTOR, /* pgvector's vector */
    MI_INPUT_HALFVEC   /* and its halfvec, widened to floats */
} MiInput;

/* How the datums of one type become values. */
typedef struct MiCodec {
    MiInput input;
    int16 length; /* of the type, for MI_INPUT_BYTES */
    bool by_value;
    Oid element; /* the float type to which arrays of other numbers are rounded */
} MiCodec;

/* The codecs as the table of distances names them: the fields of an initializer, in parentheses. */
#define VARLENA(kind) (.input = (kind), .length = -1)
#define BY_VALUE(size) \
    (.input = MI_INPUT_BYTES, .length = (size), .by_value = (size) <= sizeof(Datum))
#define BY_REFERENCE(size) (.input = MI_INPUT_BYTES, .length = (size))
#define MI_CODEC(...) \
    { __VA_ARGS__ }

/* `value` points into this, into the datum, or into the current memory context. */
typedef struct MiDecoded {
    MiValue value;
    Datum word;
} MiDecoded;

/* Detoasts a datum that is not null, and returns &out->value. Raises an error for a bad array. */
extern const MiValue* mi_decode(const MiCodec* codec, Datum datum, MiDecoded* out);

/* Whether mi_decode() takes the datum without an error. It may detoast it in place. */
extern bool mi_can_decode(const MiCodec* codec, Datum* datum);

static inline bool mi_is_pgvector(const MiCodec* codec) {
    return codec->input == MI_INPUT_PGVECTOR || codec->input == MI_INPUT_HALFVEC;
}

/* The reverse for MI_INPUT_BYTES and pgvector's types, in the current memory context. */
extern Datum mi_datum_of(const MiCodec* codec, const void* data, size_t size);

/* Whether mi_number() takes this type. */
extern bool mi_is_number(Oid type);
extern double mi_number(Datum datum, Oid type);

#endif
