/* The temporary files and sorts of a build. */
#ifndef METRICIDX_FILES_H
#define METRICIDX_FILES_H

#include "pg/host/errors.h"

/* Files live in the current memory context. An aborted transaction removes them too. */
extern MiHostBuild* mi_files_begin(void);
extern void mi_files_end(MiHostBuild* build);

#endif
