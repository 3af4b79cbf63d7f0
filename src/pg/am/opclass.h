/* What an operator class of ours holds. All index methods take the same members. */
#ifndef METRICIDX_OPCLASS_H
#define METRICIDX_OPCLASS_H

#include "pg/host/errors.h"

#define MI_DISTANCE_STRATEGY 1  /* ORDER BY key <distance operator> centre */
#define MI_CONDITION_STRATEGY 2 /* the two derived operators of scan_keys.h */
#define MI_ORDER_STRATEGY 3
#define MI_FIRST_FILTER_STRATEGY 4 /* five for a filter column, in the order of MiComparison */
#define MI_STRATEGIES 8

static inline int mi_filter_strategy(MiComparison comparison) {
    return MI_FIRST_FILTER_STRATEGY + (int)comparison;
}

#define MI_DISTANCE_PROC 1 /* the function of the distance operator */
#define MI_USER_PROC 2     /* for a registered metric, the user's function behind it */
#define MI_PROCS 2

/* The operator of this strategy and right argument in a family, or InvalidOid. */
extern Oid mi_distance_operator(Oid family, Oid type, Oid centre_type);
extern Oid mi_derived_operator(Oid family, int strategy);

extern bool mi_validate(Oid opclass);
extern void mi_adjust_members(Oid family, Oid opclass, List* operators, List* functions);

#endif
