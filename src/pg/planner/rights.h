/*
 * Our paths replace a query's own calls by others. A query must need the same EXECUTE rights with
 * them as without. Both functions make the plan depend on what they have looked at.
 */
#ifndef METRICIDX_RIGHTS_H
#define METRICIDX_RIGHTS_H

#include "pg/host/errors.h"

#include "nodes/pathnodes.h"

/* If not, the expression must stay in the plan, where the executor checks its functions. */
extern bool mi_anyone_may_evaluate(PlannerInfo* root, Expr* expression);

/* For a function that the query does not call by itself. If not, the path must not be offered. */
extern bool mi_user_may_call(PlannerInfo* root, Oid function);

#endif
