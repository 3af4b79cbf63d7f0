/* Joins that can use an index in a way that the server does not consider. */
#ifndef METRICIDX_JOINS_H
#define METRICIDX_JOINS_H

extern void mi_joins_initialize(void);

#endif
