/* The D-file scan: an executor node that searches a table with no index. */
#ifndef METRICIDX_DFILE_H
#define METRICIDX_DFILE_H

#include "pg/host/errors.h"

#include "nodes/extensible.h"

/*
 * A plan's custom_exprs. The rows are those of scan_keys.h, and the distances are only for EXPLAIN.
 * Its qual holds the query's other conditions.
 */
enum {
    MI_DFILE_KEY,
    MI_DFILE_ORDER_ROWS, /* a list of none or one */
    MI_DFILE_CONDITION_ROWS,
    MI_DFILE_ORDER_DISTANCES,
    MI_DFILE_CLAUSES /* from which the conditions were derived */
};

/* A plan's custom_private, a list of OIDs and numbers. */
enum {
    MI_DFILE_FUNCTION,
    MI_DFILE_COLLATION,
    MI_DFILE_EXPECTED_ROWS,
    MI_DFILE_LOSSY /* whether the conditions let through rows that the clauses do not */
};

extern const CustomScanMethods mi_dfile_methods;

extern void mi_dfile_initialize(void);

#endif
