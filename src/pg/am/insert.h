/* Insertion. */
#ifndef METRICIDX_INSERT_H
#define METRICIDX_INSERT_H

#include "pg/host/errors.h"

#include "access/amapi.h"

extern bool mi_insert(Relation index, Datum* values, bool* nulls, ItemPointer tid, Relation table,
                      IndexUniqueCheck unique, bool unchanged, struct IndexInfo* info);

#endif
