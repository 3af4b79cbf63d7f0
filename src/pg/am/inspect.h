/* What the SQL functions that take an index share. */
#ifndef METRICIDX_INSPECT_H
#define METRICIDX_INSPECT_H

#include "pg/host/errors.h"

#include "fmgr.h"
#include "storage/lockdefs.h"

typedef Datum (*MiIndexWork)(Relation index, Relation table, FunctionCallInfo fcinfo);

/*
 * Opens the index that is the call's first argument, and does the work as the owner of its table.
 * Raises an error unless it is a valid index of ours whose table the user may read. Both stay
 * locked for the whole transaction.
 */
extern Datum mi_run_as_owner(MiIndexWork work, LOCKMODE lock, FunctionCallInfo fcinfo);

#endif
