/* What a similarity join costs, and how many pairs a radius lets through if no index can tell. */
#ifndef METRICIDX_JOIN_COST_H
#define METRICIDX_JOIN_COST_H

#include "pg/planner/join_match.h"

/* The path has its rows already. */
extern void mi_cost_join(PlannerInfo* root, Path* path, const MiJoinMatch* match, Path* outer,
                         Path* inner);

/* For the table's join clauses that have no estimate yet. The server would guess a third. */
extern void mi_guess_join_selectivity(PlannerInfo* root, RelOptInfo* rel);

#endif
