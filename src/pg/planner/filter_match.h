/*
 * Conditions that an index takes as they are, as "column operator value". The server matches those
 * too, but only for its own paths, to which no derived clause can be added.
 */
#ifndef METRICIDX_FILTER_MATCH_H
#define METRICIDX_FILTER_MATCH_H

#include "pg/host/errors.h"

#include "nodes/pathnodes.h"

/* The index clauses for one column, of an index of any method. */
extern List* mi_match_column(PlannerInfo* root, IndexOptInfo* index, int column, List* clauses);

/* Those for all the filter columns of an index of ours, in order of column. */
extern List* mi_match_filters(PlannerInfo* root, IndexOptInfo* index, List* clauses);

/* The join clauses that a scan of the index's table may test, with the equalities of its filters.
 */
extern List* mi_movable_clauses(PlannerInfo* root, IndexOptInfo* index);

#endif
