/* The similarity join: an executor node that pairs the rows of two plans by their distance. */
#ifndef METRICIDX_JOIN_H
#define METRICIDX_JOIN_H

#include "pg/host/errors.h"

#include "nodes/extensible.h"

#define MI_JOIN_NAME "Similarity Join"

/*
 * A plan's children are the outer and the inner one, and its scan tuple has the columns of both, in
 * that order. Its qual holds the conditions on the result of an outer join. These are its
 * custom_exprs, each a list.
 */
enum {
    MI_JOIN_OUTER_KEYS, /* as join_keys.h has them */
    MI_JOIN_INNER_KEYS,
    MI_JOIN_CONDITION_ROW, /* that of scan_keys.h, with no real centre */
    MI_JOIN_WITHIN,        /* the clause that this stands for */
    MI_JOIN_OTHER_CLAUSES
};

/* A plan's custom_private: a list of these OIDs and numbers, and two lists for join_keys.h. */
enum { MI_JOIN_NUMBERS, MI_JOIN_OUTER_KEY_FUNCTIONS, MI_JOIN_INNER_KEY_FUNCTIONS };
enum {
    MI_JOIN_KIND,
    MI_JOIN_FUNCTION,
    MI_JOIN_COLLATION,
    MI_JOIN_LOSSY /* whether the condition lets through pairs that its clause does not */
};

extern const CustomScanMethods mi_join_methods;

extern void mi_join_node_initialize(void);

#endif
