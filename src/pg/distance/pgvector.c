#include "pg/distance/pgvector.h"

#include <math.h>

#include "fmgr.h"
#include "pg/compat.h"

/* The elements follow. */
typedef struct VectorHeader {
    int32 varlena_header;
    int16 dimensions;
    int16 unused;
} VectorHeader;

/*
 * A half is IEEE 754's binary16. A normal one has the fields of a float, with a shorter fraction
 * and another bias of the exponent. pgvector allows no infinity or NaN.
 */
#define HALF_SIGN 0x8000U
#define LEAST_NORMAL_HALF 0x0400U
#define SUBNORMAL_HALF_UNIT 0x1p-24F
#define EXTRA_FRACTION_BITS 13
#define BIAS_DIFFERENCE ((127U - 15U) << 10)

static float float_of(uint16 half) {
    uint32 magnitude = half & (HALF_SIGN - 1);
    uint32 bits = (magnitude + BIAS_DIFFERENCE) << EXTRA_FRACTION_BITS;
    float value;

    memcpy(&value, &bits, sizeof(value));
    if (magnitude < LEAST_NORMAL_HALF) {
        value = (float)magnitude * SUBNORMAL_HALF_UNIT;
    }
    return (half & HALF_SIGN) != 0 ? -value : value;
}

/* The float was made from a half, so nothing is rounded. */
static uint16 half_of(float value) {
    float magnitude = fabsf(value);
    uint32 bits;

    memcpy(&bits, &magnitude, sizeof(bits));
    if (magnitude < LEAST_NORMAL_HALF * SUBNORMAL_HALF_UNIT) {
        bits = (uint32)(magnitude / SUBNORMAL_HALF_UNIT);
    } else {
        bits = (bits >> EXTRA_FRACTION_BITS) - BIAS_DIFFERENCE;
    }
    return (uint16)(bits | (signbit(value) ? HALF_SIGN : 0));
}

static size_t size_for(size_t dimensions, bool halves) {
    return sizeof(VectorHeader) + dimensions * (halves ? sizeof(uint16) : sizeof(float));
}

MiValue mi_pgvector_floats(Datum datum, bool halves) {
    VectorHeader* vector = (VectorHeader*)PG_DETOAST_DATUM(datum);
    float* floats = (float*)(vector + 1);

    if (VARSIZE(vector) < sizeof(VectorHeader) || vector->dimensions < 0 ||
        VARSIZE(vector) != size_for(vector->dimensions, halves)) {
        ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED), errmsg("vector has an unknown layout"));
    }
    if (halves) {
        const uint16* elements = (const uint16*)(vector + 1);

        floats = palloc(vector->dimensions * sizeof(float));
        for (int i = 0; i < vector->dimensions; i++) {
            floats[i] = float_of(elements[i]);
        }
    }
    return (MiValue){floats, vector->dimensions * sizeof(float), sizeof(float)};
}

Datum mi_pgvector_of(const void* floats, size_t size, bool halves) {
    size_t dimensions = size / sizeof(float);
    VectorHeader* vector = palloc(size_for(dimensions, halves));

    *vector = (VectorHeader){.dimensions = (int16)dimensions};
    SET_VARSIZE(vector, size_for(dimensions, halves));
    if (halves) {
        uint16* elements = (uint16*)(vector + 1);

        for (size_t i = 0; i < dimensions; i++) {
            float value;

            memcpy(&value, (const char*)floats + i * sizeof(float), sizeof(float));
            elements[i] = half_of(value);
        }
    } else {
        memcpy(vector + 1, floats, dimensions * sizeof(float));
    }
    return PointerGetDatum(vector);
}
