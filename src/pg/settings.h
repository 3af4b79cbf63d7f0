/* The metricidx.* settings. */
#ifndef METRICIDX_SETTINGS_H
#define METRICIDX_SETTINGS_H

#include "pg/core.h"

extern double mi_epsilon;
extern bool mi_enable_dfile;

extern void mi_settings_initialize(void);

#endif
