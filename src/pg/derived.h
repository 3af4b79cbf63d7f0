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

#include "pg/values.h"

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

/* Returns false unless the expression is as mi_condition_row() makes it. */
extern bool mi_parse_condition_row(Node* expression, MiComparison* comparison, Node** radius);

extern MiDerived mi_read_condition(Datum row);
extern MiDerived mi_read_order(Datum row);

/* These hand the core a key that is not null. `index` is for error messages, and may be NULL. */
extern void mi_apply_order(MiScan* scan, const MiCodec* codec, const MiDerived* order,
                           Relation index);
extern void mi_apply_condition(MiScan* scan, const MiCodec* codec, const MiDerived* condition,
                               Relation index);

extern PGDLLEXPORT Datum metricidx_within(PG_FUNCTION_ARGS);
extern PGDLLEXPORT Datum metricidx_ordered(PG_FUNCTION_ARGS);

#endif
