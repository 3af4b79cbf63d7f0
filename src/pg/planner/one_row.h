/* Proofs that a table or a subquery gives a query no more than one row. */
#ifndef METRICIDX_ONE_ROW_H
#define METRICIDX_ONE_ROW_H

#include "pg/host/errors.h"

#include "nodes/pathnodes.h"

extern bool mi_has_at_most_one_row(PlannerInfo* root, RelOptInfo* rel);

#endif
