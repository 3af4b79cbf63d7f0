/* pg_trgm's operator %, as a comparison of its similarity. */
#ifndef METRICIDX_TRIGRAM_MATCH_H
#define METRICIDX_TRIGRAM_MATCH_H

#include "pg/host/errors.h"

#include "nodes/pathnodes.h"

/*
 * For a call of the function behind "a % b", returns "similarity(a, b) >= show_limit()". Otherwise,
 * or if the user may not call those, NULL.
 *
 * show_limit() is the threshold at the time of execution, rounded to a real. A similarity is a real
 * too, so the comparison holds wherever the operator does, but also for one value just below it.
 */
extern Expr* mi_widen_trigram_match(PlannerInfo* root, Oid function, List* arguments,
                                    Oid collation);

#endif
