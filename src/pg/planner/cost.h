/* Costs and selectivities, from the core's estimates. */
#ifndef METRICIDX_COST_H
#define METRICIDX_COST_H

#include "pg/host/errors.h"

#include "nodes/pathnodes.h"

/* The nanoseconds that cpu_operator_cost stands for. */
#define MI_OPERATOR_NANOSECONDS 10.0

/* amcostestimate. For an ordered path it also tells the coming scan how many rows to expect. */
extern void mi_cost_estimate(PlannerInfo* root, IndexPath* path, double loops, Cost* startup,
                             Cost* total, Selectivity* selectivity, double* correlation,
                             double* pages);

extern bool mi_is_ours(IndexOptInfo* index);

/* The value of an expression, or NaN if that is not known yet. */
extern double mi_planned_number(PlannerInfo* root, Node* expression);

/* Where the server will find it. */
extern void mi_store_selectivity(PlannerInfo* root, RestrictInfo* clause, Selectivity selectivity);

/* Stores estimates in the clauses from which these index clauses were derived. */
extern void mi_set_selectivity(PlannerInfo* root, IndexOptInfo* index, List* clauses);

/* Brings the rows of a table, or of its scans for some outer tables, up to date with those. */
extern void mi_resize(PlannerInfo* root, RelOptInfo* rel);
extern void mi_resize_for_join(PlannerInfo* root, RelOptInfo* rel, Relids outer);

/* How many of the table's rows an ordered query will probably fetch. */
extern double mi_expected_rows(PlannerInfo* root, RelOptInfo* rel);

/* What one distance between two of its rows takes. */
extern double mi_distance_nanoseconds(IndexOptInfo* index);

/* The bytes of a distance's argument, or 0 if there is no telling. `root` may be NULL. */
extern size_t mi_argument_size(PlannerInfo* root, Node* argument);

/* What a plain scan spends on a call of the core's metric or score `name`, for values of this size.
 */
extern double mi_call_nanoseconds(const char* name, size_t size);

#endif
