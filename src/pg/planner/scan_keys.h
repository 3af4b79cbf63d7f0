/*
 * The server hands an index only clauses of the form "key operator value". For everything else the
 * planner derives one of these two, whose value is a row:
 *
 *     key <@~  ROW(centre, comparison, radius, distance function)       a condition
 *     key <@~> ROW(centre, descending, nulls first, distance function)  an ordering
 *
 * Further fields are words. 'centre first' gives the function its arguments in that order, and
 * 'approximate' lets an ordering follow metricidx.epsilon.
 *
 * They can be executed too, as the server does when it rechecks a row.
 */
#ifndef METRICIDX_SCAN_KEYS_H
#define METRICIDX_SCAN_KEYS_H

#include "pg/distance/values.h"

#include "fmgr.h"
#include "nodes/primnodes.h"

#define MI_CENTRE_FIRST 0x1
#define MI_APPROXIMATE 0x2

/* Such a row, read. A condition has no direction, and an ordering no comparison or radius. */
typedef struct MiDerived {
    bool null; /* if any field is */
    Datum centre;
    Oid centre_type;
    Oid function;
    MiComparison comparison;
    double radius;
    bool descending;
    bool nulls_first;
    int flags;
} MiDerived;

/* For the planner: the expressions of the two rows. */
extern Expr* mi_condition_row(Expr* centre, MiComparison comparison, Expr* radius, Oid function,
                              int flags);
extern Expr* mi_order_row(Expr* centre, bool descending, bool nulls_first, Oid function, int flags);

/* Returns false unless the expression is as mi_condition_row() makes it. */
extern bool mi_parse_condition_row(Node* expression, MiComparison* comparison, Node** radius);

/* For the executor. These raise an error for a malformed row. The centre points into the row. */
extern MiDerived mi_read_condition(Datum row);
extern MiDerived mi_read_order(Datum row);

/* These hand the core a centre that is not null, and return false if the core has failed. */
extern bool mi_apply_order(MiScan* scan, const MiCodec* codec, const MiDerived* order);
extern bool mi_apply_condition(MiScan* scan, const MiCodec* codec, const MiDerived* condition);

extern PGDLLEXPORT Datum metricidx_within(PG_FUNCTION_ARGS);
extern PGDLLEXPORT Datum metricidx_ordered(PG_FUNCTION_ARGS);

#endif
