/* The metricidx.* settings. */
#ifndef METRICIDX_SETTINGS_H
#define METRICIDX_SETTINGS_H

#include "pg/host/errors.h"

extern bool mi_enable_dfile;
extern bool mi_enable_join;
extern double mi_epsilon;

extern const MiCacheSettings* mi_cache_settings(void);

/* Call this before the core may use the distance cache. */
extern void mi_apply_cache_settings(void);

/* For a search from which about this many rows will be fetched. */
extern MiScanSettings mi_scan_settings(double expected, MiHostFiles* files);

extern void mi_settings_initialize(void);

#endif
