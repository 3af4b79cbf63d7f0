/* SELECT DISTINCT above an ordered scan, which PostgreSQL 16 and later plan by themselves. */
#ifndef METRICIDX_DISTINCT_H
#define METRICIDX_DISTINCT_H

extern void mi_distinct_initialize(void);

#endif
