/* Recognises the ways in which a query can speak of a distance from an indexed key. */
#ifndef METRICIDX_MATCH_H
#define METRICIDX_MATCH_H

#include "pg/core.h"

#include "nodes/pathnodes.h"

/* An expression that equals "key operator centre", or for `capped` does so up to `cap`. */
typedef struct MiDistance {
    Expr* key;
    Expr* centre; /* the same for every row of the index's table */
    Oid op;       /* of the index's family */
    Oid collation;
    Expr* cap;
    bool native; /* the server would recognise it as an ordering by itself */
} MiDistance;

typedef struct MiCondition {
    MiDistance distance;
    MiComparison comparison;
    Expr* radius;
    bool lossy; /* it lets through rows that the clause does not */
} MiCondition;

typedef struct MiOrdering {
    MiDistance distance;
    Oid type; /* of the sort key */
    bool descending;
    bool nulls_first;
} MiOrdering;

extern bool mi_match_condition(PlannerInfo* root, IndexOptInfo* index, Expr* clause,
                               MiCondition* out);
extern bool mi_match_ordering(PlannerInfo* root, IndexOptInfo* index, PathKey* pathkey,
                              MiOrdering* out);

#endif
