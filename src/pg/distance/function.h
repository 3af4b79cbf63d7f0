/* Calling a user's distance function. */
#ifndef METRICIDX_FUNCTION_H
#define METRICIDX_FUNCTION_H

#include "pg/distance/values.h"

#include "fmgr.h"

/* Why a function cannot serve as a distance, as a sentence, or NULL. */
extern const char* mi_validate_function(Oid function);

/* Describes the function for the core. What it needs lives in the current memory context. */
extern void mi_function_open(Oid function, Oid collation, MiMetricSpec* metric, MiCodec* codec);

/* Raises an error unless the result is finite and not negative. */
extern double mi_function_call(MiHostFunction* function, Datum a, Datum b);

/* A hash of what decides the function's results, other than the functions that it calls. */
extern uint64 mi_function_definition(Oid function);

/* Changes whenever any function may have been replaced, or may give other results. */
extern uint64 mi_function_epoch;

extern void mi_function_initialize(void);

#endif
