/* What the planner expects the cache to save a D-file. */
#ifndef METRICIDX_CACHE_DISCOUNT_H
#define METRICIDX_CACHE_DISCOUNT_H

#include "pg/host/errors.h"

#include "nodes/pathnodes.h"

/*
 * The share of its cost that is left to a search for a few near rows of this table. Each call
 * counts as a search of the table by this connection.
 */
extern double mi_share_after_cache(PlannerInfo* root, RelOptInfo* rel);

#endif
