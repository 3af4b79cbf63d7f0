/*
 * Under metricidx.epsilon a scan's rows come only roughly in order, while its sort keys promise the
 * planner an exact one. So a scan is approximate only where nothing but ORDER BY relies on that.
 */
#ifndef METRICIDX_EPSILON_H
#define METRICIDX_EPSILON_H

#include "pg/planner/match.h"

/* The flags of scan_keys.h for an ordering that serves the query's first sort key. */
extern int mi_ordering_flags(PlannerInfo* root, const MiOrdering* ordering);

extern void mi_epsilon_initialize(void);

#endif
