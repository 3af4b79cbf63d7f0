/* pgvector's types, as they are on disk. That form cannot change, so no header of pgvector is
 * needed. */
#ifndef METRICIDX_PGVECTOR_H
#define METRICIDX_PGVECTOR_H

#include "pg/host/errors.h"

/* The floats of a vector, or with `halves` of a halfvec. They may be in the current memory context.
 */
extern MiValue mi_pgvector_floats(Datum datum, bool halves);

/* The reverse, in the current memory context. The floats need not be aligned. */
extern Datum mi_pgvector_of(const void* floats, size_t size, bool halves);

#endif
