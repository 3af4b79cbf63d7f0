/* The SQL functions of the built-in metrics and scores. */
#ifndef METRICIDX_BUILTIN_H
#define METRICIDX_BUILTIN_H

#include "pg/distance/known.h"

#include "fmgr.h"

/* Describes a built-in metric on keys of this type. */
extern void mi_builtin_open(const MiBuiltin* builtin, Oid type, MiMetricSpec* metric,
                            MiCodec* codec);

/*
 * The same for the distance function of a class, in the current memory context. Returns the user's
 * function, or InvalidOid for a built-in metric.
 */
extern Oid mi_metric_open(const FmgrInfo* distance, Oid type, Oid collation, MiMetricSpec* metric,
                          MiCodec* codec);

/*
 * The metric of a function that a query calls, with no index, on keys of this type. Returns its row
 * in the table of distances, or NULL for a user's function.
 */
extern const MiKnown* mi_metric_for_call(Oid function, Oid key_type, Oid collation,
                                         MiMetricSpec* metric, MiCodec* codec);

#endif
