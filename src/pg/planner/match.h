/* Recognises the ways in which a query can speak of a distance from a key. */
#ifndef METRICIDX_MATCH_H
#define METRICIDX_MATCH_H

#include "pg/host/errors.h"

#include "nodes/pathnodes.h"

/* Where keys come from: an index, or with none any expression of the columns of a table or a join.
 */
typedef struct MiTarget {
    PlannerInfo* root;
    RelOptInfo* rel;
    IndexOptInfo* index;
    Relids outer; /* tables of one row, from which an ordering may take its centre */
} MiTarget;

/* A call of the metric or of a score, on a key and a centre. */
typedef struct MiDistance {
    Expr* key;
    Expr* centre;    /* the same for every row of the table */
    List* arguments; /* further ones, likewise */
    Oid op;          /* of the index's family; a score has none */
    Oid function;    /* of the key and the centre, in that order unless the flags differ */
    Oid collation;
    int flags;       /* MI_CENTRE_FIRST and MI_NAN_LEAST */
    bool similarity; /* whether more is nearer */
} MiDistance;

typedef struct MiCondition {
    MiDistance distance;
    MiComparison comparison;
    Expr* radius;
    bool lossy; /* it lets through rows that the clause does not */
} MiCondition;

typedef struct MiOrdering {
    MiDistance distance;
    Expr* expression; /* the sort key */
    Oid type;         /* of that */
    bool bare;        /* whether it is the distance itself */
    bool descending;  /* in the distance */
    bool nulls_first;
} MiOrdering;

/* The column that is searched by distance. */
static inline int mi_key_of(const IndexOptInfo* index) {
    return index->nkeycolumns - 1;
}

/* Whether the index is one of our trees on SP-GiST, whose scans and costs are the server's. */
extern bool mi_is_spgist_tree(IndexOptInfo* index);

/* Whether the expression has one value throughout a scan of the table. */
extern bool mi_is_fixed(const MiTarget* target, Expr* expression);

/* Whether the expression has columns, and only those of this table or join. */
extern bool mi_comes_from(PlannerInfo* root, Expr* expression, RelOptInfo* rel);

/* Whether the condition asks for near rows, and not for far ones. */
static inline bool mi_asks_for_near(const MiCondition* condition) {
    return condition->distance.similarity ? condition->comparison >= MI_EQUAL
                                          : condition->comparison <= MI_EQUAL;
}

/* The distance function of an index's class, or InvalidOid. */
extern Oid mi_metric_of(IndexOptInfo* index);

/* These return false if there is no match, and may have written to `out` even then. */

/*
 * Whether a clause compares a distance, or a monotone form of one, with a radius that is the same
 * for every row of the table.
 */
extern bool mi_match_condition(const MiTarget* target, Expr* clause, MiCondition* out);

/* Whether a sort key is such a form, in the usual order of numbers or its reverse. */
extern bool mi_match_ordering(const MiTarget* target, PathKey* pathkey, MiOrdering* out);

#endif
