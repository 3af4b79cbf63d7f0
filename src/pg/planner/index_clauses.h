/* Turns what a query says of distances into the clauses and paths of an index. */
#ifndef METRICIDX_INDEX_CLAUSES_H
#define METRICIDX_INDEX_CLAUSES_H

#include "pg/planner/match.h"

/* Whether the index is ours, and holds every row that the query may want. */
extern bool mi_is_usable(IndexOptInfo* index);

/* "key <@~ ROW(...)" for each of these clauses that compares a distance with a radius. */
extern List* mi_derive_clauses(PlannerInfo* root, IndexOptInfo* index, List* clauses);

/*
 * An index clause for all that the index can serve of these clauses and of its table's own, in
 * order of column. Clauses that need other tables than `outer` are left out.
 */
extern List* mi_index_clauses(PlannerInfo* root, IndexOptInfo* index, List* joins, Relids outer);

/* The index's ordering for the query's first sort key, or NULL. */
extern Expr* mi_derive_ordering(const MiTarget* target);

/* How many scans to expect of a path that takes parameters from these tables. */
extern double mi_loop_count(PlannerInfo* root, Relids outer);

extern IndexPath* mi_unordered_path(PlannerInfo* root, IndexOptInfo* index, List* clauses,
                                    Relids outer);

/* Takes the result of mi_derive_ordering() for the same target. */
extern IndexPath* mi_ordered_path(const MiTarget* target, Expr* ordering, List* joins);

#endif
