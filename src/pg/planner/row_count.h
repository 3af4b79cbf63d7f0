/*
 * The rows within a radius differ by orders of magnitude from one centre to another. Where the
 * centre is known while planning, a short look into the index tells them far better than any mean.
 */
#ifndef METRICIDX_ROW_COUNT_H
#define METRICIDX_ROW_COUNT_H

#include "pg/planner/scan_keys.h"

/*
 * The rows of the index that meet a condition, or -1 if there is no telling. `function` is what the
 * fields name, and a search for them is expected to take `nanoseconds`.
 */
extern double mi_count_within(PlannerInfo* root, IndexOptInfo* index, const MiRowFields* fields,
                              const MiFunctionSpec* function, double radius, double nanoseconds);

#endif
