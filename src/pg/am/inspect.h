/* What the SQL functions that take an index share. */
#ifndef METRICIDX_INSPECT_H
#define METRICIDX_INSPECT_H

#include "pg/host/errors.h"

/*
 * Opens a valid index of ours whose table the user may read, or raises an error. Locks the table
 * before the index, as everything else does, and for the whole transaction.
 */
extern Relation mi_open_for_inspection(Oid index, Relation* table);

#endif
