/* The SQL functions of the built-in metrics and scores. */
#ifndef METRICIDX_BUILTIN_H
#define METRICIDX_BUILTIN_H

#include "pg/distance/values.h"

#include "fmgr.h"

/*
 * Describes the metric of a distance function, or the base of a score, on keys of this type, in the
 * current memory context. Returns the user's function, or InvalidOid for a built-in metric.
 */
extern Oid mi_metric_open(const FmgrInfo* distance, Oid type, Oid collation, MiMetricSpec* metric,
                          MiCodec* codec);

#endif
