/*
 * The operator of a registered metric calls a wrapper, not the user's function: the planner cannot
 * inline that away, it always returns float8, and it refuses the same results that an index does.
 */
#ifndef METRICIDX_WRAPPER_H
#define METRICIDX_WRAPPER_H

#include "pg/host/errors.h"

#include "fmgr.h"

/* The C function of every wrapper. */
extern PGDLLEXPORT Datum metricidx_registered(PG_FUNCTION_ARGS);

/* Tells from the catalog, and so loads no library. */
extern bool mi_is_wrapper(Oid function);

/* The user's function that a wrapper calls. If its classes are gone, an error or InvalidOid. */
extern Oid mi_function_behind(Oid wrapper, bool missing_ok);

#endif
