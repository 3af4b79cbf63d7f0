/* Recognises what the clauses of a join offer a similarity join. */
#ifndef METRICIDX_JOIN_MATCH_H
#define METRICIDX_JOIN_MATCH_H

#include "pg/planner/match.h"

/* The expressions and the OIDs that join_keys.h describes. */
typedef struct MiSideKeys {
    List* expressions;
    List* functions;
} MiSideKeys;

typedef struct MiJoinMatch {
    RestrictInfo* within;
    MiCondition condition; /* whose key is the inner side's, and whose centre the outer's */
    List* others;          /* the clauses that decide with it whether two rows pair */
    List* filters;         /* those on the result of an outer join */
    List* equalities;      /* among the others */
    bool has_inequality;
    MiSideKeys outer;
    MiSideKeys inner;
} MiJoinMatch;

/* Whether the clause keeps the rows of `rel` within one radius of those of other tables. */
extern bool mi_match_join_condition(PlannerInfo* root, RestrictInfo* clause, RelOptInfo* rel,
                                    MiCondition* out);

/* Returns false if no clause does. */
extern bool mi_match_join(PlannerInfo* root, RelOptInfo* join, RelOptInfo* outer, RelOptInfo* inner,
                          JoinType type, List* clauses, MiJoinMatch* out);

#endif
