/* The temporary files and sorts of a build or a search. */
#ifndef METRICIDX_FILES_H
#define METRICIDX_FILES_H

#include "pg/host/errors.h"

/* Files live in the current memory context. An aborted transaction removes them too. */
extern MiHostFiles* mi_files_begin(int sort_kilobytes);
extern void mi_files_end(MiHostFiles* files);

/* For one search after another: ends the slot's files, if any, resets the context, and begins anew.
 */
extern void mi_files_renew(MiHostFiles** slot, MemoryContext context);

#endif
