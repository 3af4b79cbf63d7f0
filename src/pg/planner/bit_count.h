/* PostgreSQL's own spelling of Hamming distance. */
#ifndef METRICIDX_BIT_COUNT_H
#define METRICIDX_BIT_COUNT_H

#include "pg/host/errors.h"

#include "nodes/primnodes.h"

/*
 * For bit_count(a # b), on bit strings or on bigints cast to bit(64), returns the call of
 * metric_hamming() that has the same value. Returns any other expression as it is.
 */
extern Expr* mi_as_hamming(Expr* expression);

#endif
