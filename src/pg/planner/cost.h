/* Costs and selectivities, from the core's estimates. */
#ifndef METRICIDX_COST_H
#define METRICIDX_COST_H

#include "pg/core.h"

#include "nodes/pathnodes.h"

extern void mi_cost_estimate(PlannerInfo* root, IndexPath* path, double loops, Cost* startup,
                             Cost* total, Selectivity* selectivity, double* correlation,
                             double* pages);

extern bool mi_is_ours(IndexOptInfo* index);

/* Stores estimates in the clauses from which these index clauses were derived. */
extern void mi_set_selectivity(PlannerInfo* root, IndexOptInfo* index, List* clauses);

#endif
