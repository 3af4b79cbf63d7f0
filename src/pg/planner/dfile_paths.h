/* Paths that search a table through the D-file. */
#ifndef METRICIDX_DFILE_PATHS_H
#define METRICIDX_DFILE_PATHS_H

#include "pg/host/errors.h"

#include "nodes/pathnodes.h"

/* If an index serves the query, `unindexed` is false, and only radii get a path. */
extern void mi_add_dfile_paths(PlannerInfo* root, RelOptInfo* rel, bool unindexed);

#endif
