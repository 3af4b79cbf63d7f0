/* The SQL functions of the built-in metrics. */
#ifndef METRICIDX_DISTANCES_H
#define METRICIDX_DISTANCES_H

#include "pg/values.h"

#include "fmgr.h"

typedef struct MiBuiltin {
    PGFunction address;
    const char* metric; /* the core's name */
    MiCodec codec;
} MiBuiltin;

/* The built-in metric that a function computes, or NULL. */
extern const MiBuiltin* mi_builtin_at(PGFunction address);

#endif
