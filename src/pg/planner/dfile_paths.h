/* Paths that search a table through the D-file. */
#ifndef METRICIDX_DFILE_PATHS_H
#define METRICIDX_DFILE_PATHS_H

#include "pg/host/errors.h"

#include "nodes/pathnodes.h"

extern void mi_add_dfile_paths(PlannerInfo* root, RelOptInfo* rel, bool ordered_too);

#endif
