/* VACUUM. */
#ifndef METRICIDX_VACUUM_H
#define METRICIDX_VACUUM_H

#include "pg/host/errors.h"

#include "access/amapi.h"

extern IndexBulkDeleteResult* mi_bulk_delete(IndexVacuumInfo* info, IndexBulkDeleteResult* stats,
                                             IndexBulkDeleteCallback callback, void* state);
extern IndexBulkDeleteResult* mi_vacuum_cleanup(IndexVacuumInfo* info,
                                                IndexBulkDeleteResult* stats);

#endif
