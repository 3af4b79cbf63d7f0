/* Insertion and VACUUM. */
#ifndef METRICIDX_MAINTAIN_H
#define METRICIDX_MAINTAIN_H

#include "pg/core.h"

#include "access/amapi.h"

extern bool mi_insert(Relation index, Datum* values, bool* nulls, ItemPointer tid, Relation table,
                      IndexUniqueCheck unique, bool unchanged, struct IndexInfo* info);
extern IndexBulkDeleteResult* mi_bulk_delete(IndexVacuumInfo* info, IndexBulkDeleteResult* stats,
                                             IndexBulkDeleteCallback callback, void* state);
extern IndexBulkDeleteResult* mi_vacuum_cleanup(IndexVacuumInfo* info,
                                                IndexBulkDeleteResult* stats);

#endif
