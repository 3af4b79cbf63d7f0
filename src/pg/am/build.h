/* CREATE INDEX and REINDEX. */
#ifndef METRICIDX_BUILD_H
#define METRICIDX_BUILD_H

#include "pg/host/errors.h"

#include "access/amapi.h"

extern IndexBuildResult* mi_build(Relation table, Relation index, struct IndexInfo* info);
extern void mi_build_empty(Relation index);
extern char* mi_build_phase_name(int64 phase);

#endif
