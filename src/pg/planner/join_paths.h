/* Paths and plans for the similarity join. */
#ifndef METRICIDX_JOIN_PATHS_H
#define METRICIDX_JOIN_PATHS_H

#include "pg/host/errors.h"

#include "nodes/pathnodes.h"

/* Takes the arguments of a set_join_pathlist_hook. */
extern void mi_add_similarity_joins(PlannerInfo* root, RelOptInfo* join, RelOptInfo* outer,
                                    RelOptInfo* inner, JoinType type, JoinPathExtraData* extra);

#endif
