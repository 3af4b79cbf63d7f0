/* The SQL functions of the built-in metrics. */
#ifndef METRICIDX_BUILTIN_H
#define METRICIDX_BUILTIN_H

#include "pg/distance/values.h"

#include "fmgr.h"

typedef struct MiBuiltin {
    PGFunction address;
    const char* metric; /* the core's name */
    MiCodec codec;
    bool never_fails;
} MiBuiltin;

/* The built-in metric that a function computes, or NULL. */
extern const MiBuiltin* mi_builtin_at(PGFunction address);

/* Whether it is defined on any two values of its type. */
extern bool mi_builtin_never_fails(const MiBuiltin* builtin);

/*
 * Describes the metric of a distance function on keys of this type, in the current memory context.
 * Returns the user's function, or InvalidOid for a built-in metric.
 */
extern Oid mi_metric_open(const FmgrInfo* distance, Oid type, Oid collation, MiMetricSpec* metric,
                          MiCodec* codec);

#endif
