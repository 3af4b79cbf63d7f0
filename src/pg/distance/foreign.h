/* Calling a function of two values and further whole numbers, such as another extension's. */
#ifndef METRICIDX_FOREIGN_H
#define METRICIDX_FOREIGN_H

#include "pg/distance/values.h"

#include "fmgr.h"

/* The function returns a number of the type `result`. Raises an error if it returns NULL. */
extern double mi_call_for_number(FmgrInfo* function, Oid result, Oid collation, Datum a, Datum b,
                                 const MiArguments* arguments);

/*
 * Describes for the core a function that a search serves: a known one, or else the metric itself.
 * What the search needs of it lives in the current memory context.
 */
extern MiFunctionSpec mi_function_spec(Oid function, const MiArguments* arguments,
                                       bool centre_first);

#endif
