/*
 * The server hands an index only clauses of the form "key operator value". For everything else the
 * planner derives one of these two, whose value is a row:
 *
 *     key <@~  ROW(centre, comparison, radius, distance function)       a condition
 *     key <@~> ROW(centre, descending, nulls first, distance function)  an ordering
 *
 * They can be executed too, as the server does when it rechecks a row.
 */
#ifndef METRICIDX_DERIVED_H
#define METRICIDX_DERIVED_H

#include "pg/core.h"

#include "fmgr.h"
#include "nodes/primnodes.h"

typedef struct MiDerived {
    bool null; /* if any field is */
    Datum centre;
    Oid centre_type;
    Oid function;
    MiComparison comparison;
    double radius;
    bool descending;
    bool nulls_first;
} MiDerived;

extern Expr* mi_condition_row(Expr* centre, MiComparison comparison, Expr* radius, Oid function);
extern Expr* mi_order_row(Expr* centre, bool descending, bool nulls_first, Oid function);

extern MiDerived mi_read_condition(Datum row);
extern MiDerived mi_read_order(Datum row);

/* The comparison of a row made by mi_condition_row(). */
extern MiComparison mi_comparison_named(Datum name);

extern PGDLLEXPORT Datum metricidx_within(PG_FUNCTION_ARGS);
extern PGDLLEXPORT Datum metricidx_ordered(PG_FUNCTION_ARGS);

#endif
