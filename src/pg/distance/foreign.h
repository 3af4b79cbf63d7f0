/* Calling a function of two values and further whole numbers, such as another extension's. */
#ifndef METRICIDX_FOREIGN_H
#define METRICIDX_FOREIGN_H

#include "pg/distance/known.h"

#include "fmgr.h"

/* The function returns a number of the type `result`. Raises an error if it returns NULL. */
extern double mi_call_for_number(FmgrInfo* function, Oid result, Oid collation, Datum a, Datum b,
                                 const MiArguments* arguments);

/* Makes a known function ready for a search to call, in the current memory context. */
extern MiHostForeign* mi_foreign_open(Oid function, const MiKnown* known,
                                      const MiArguments* arguments);

#endif
