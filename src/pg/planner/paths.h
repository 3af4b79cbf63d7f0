/* Adds the index paths that the server cannot find by itself. */
#ifndef METRICIDX_PATHS_H
#define METRICIDX_PATHS_H

extern void mi_paths_initialize(void);

#endif
