/* Unions of bitmaps, for a clause that holds if any of several radii does. */
#ifndef METRICIDX_DISJUNCTIONS_H
#define METRICIDX_DISJUNCTIONS_H

#include "pg/host/errors.h"

#include "nodes/pathnodes.h"

extern void mi_add_disjunction_paths(PlannerInfo* root, RelOptInfo* rel);

#endif
