/*
 * The server hands an index only clauses of the form "key operator value". For everything else the
 * planner derives one of these two, whose value is a row:
 *
 *     key <@~  ROW(centre, comparison, radius, distance function)       a condition
 *     key <@~> ROW(centre, descending, nulls first, distance function)  an ordering
 *
 * Further fields are the function's further arguments, which are integers, and words. 'centre
 * first' gives the function its arguments in that order, and 'approximate' lets an ordering follow
 * metricidx.epsilon. 'NaN least' puts that value before all others, and 'with ties' says that the
 * ties of the last row will be read too.
 *
 * They can be executed too, as the server does when it rechecks a row.
 */
#ifndef METRICIDX_SCAN_KEYS_H
#define METRICIDX_SCAN_KEYS_H

#include "pg/distance/known.h"

#include "access/skey.h"
#include "fmgr.h"
#include "pg/planner/match.h"

#define MI_CENTRE_FIRST 0x1
#define MI_APPROXIMATE 0x2
#define MI_NAN_LEAST 0x4
#define MI_WITH_TIES 0x8

/* Such a row, read. A condition has no direction, and an ordering no comparison or radius. */
typedef struct MiDerived {
    bool null; /* if any field is */
    Datum centre;
    Oid centre_type;
    Oid function;
    const MiKnown* known; /* set by whoever searches a built-in metric */
    MiArguments arguments;
    MiComparison comparison;
    double radius;
    bool descending;
    bool nulls_first;
    int flags;
} MiDerived;

/* For the planner: the expressions of the two rows. */
extern Expr* mi_condition_row(const MiCondition* condition);
extern Expr* mi_order_row(const MiOrdering* ordering, int flags);

/* The fields of such an expression. */
typedef struct MiRowFields {
    Node* centre;
    Oid function;
    List* arguments;
    MiComparison comparison; /* of a condition, as is the next */
    Node* radius;
    bool descending; /* of an ordering */
} MiRowFields;

/* Returns false unless the expression is as one of those two makes it. */
extern bool mi_parse_row(Node* expression, MiRowFields* out);

/* For the executor. These raise an error for a malformed row. The centre points into the row. */
extern MiDerived mi_read_condition(Datum row);
extern MiDerived mi_read_order(Datum row);

/* The class of the column that a scan key is for. */
typedef struct MiKeyClass {
    Oid family;
    Oid type;
    Oid distance;      /* its function */
    const char* index; /* for a message, or NULL */
} MiKeyClass;

/*
 * Reads the key of a distance operator or of a derived one. The second may have been written by
 * hand, so this raises an error unless the class serves its function and its centre.
 */
extern MiDerived mi_read_scan_key(ScanKey key, const MiKeyClass* own);

/* Raises an error unless the row's function takes its arguments. Returns the result's type. */
extern Oid mi_require_signature(Oid key_type, const MiDerived* derived);

/* Of a row that is not null. The current memory context must outlive its use. */
extern MiFunctionSpec mi_function_spec(const MiDerived* derived);

/*
 * These hand the core a centre that is not null, and return false if the core has failed. The
 * current memory context must outlive the search.
 */
extern bool mi_apply_order(MiScan* scan, const MiCodec* codec, const MiDerived* order);
extern bool mi_apply_condition(MiScan* scan, const MiCodec* codec, const MiDerived* condition);

extern PGDLLEXPORT Datum metricidx_within(PG_FUNCTION_ARGS);
extern PGDLLEXPORT Datum metricidx_ordered(PG_FUNCTION_ARGS);

#endif
