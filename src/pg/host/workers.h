/* The parallel workers of a build. */
#ifndef METRICIDX_WORKERS_H
#define METRICIDX_WORKERS_H

#include "pg/am/index.h"

/* NULL if this build may use none. They start when the core first asks for them. */
extern MiHostWorkerPool* mi_workers_plan(Relation table, const MiOpenIndex* open);

/* Takes NULL too. An aborted transaction ends the workers by itself. */
extern void mi_workers_end(MiHostWorkerPool* pool);

#endif
