/*
 * The roles of an index's columns. The last is the key, which is searched by distance. Those before
 * it are filters, whose values the core knows as labels.
 */
#ifndef METRICIDX_COLUMNS_H
#define METRICIDX_COLUMNS_H

#include "pg/host/errors.h"

#include "access/skey.h"
#include "utils/rel.h"

/* From 0, and so also the number of filters. */
static inline int mi_key_column(Relation index) {
    return IndexRelationGetNumberOfKeyAttributes(index) - 1;
}

/* Of the key's class, or InvalidOid. */
extern Oid mi_distance_function(Relation index);

/* Raises an error unless the method takes these columns, and each class suits its place. */
extern void mi_require_columns(Relation index);

extern MiLabelLayout mi_label_layout(Relation index);

/* Takes the values of a row's columns. */
extern void mi_make_labels(Relation index, const Datum* values, const bool* nulls, uint64* labels);

/*
 * Gives a search a condition on a filter column. Returns whether the search may then return rows
 * that fail it.
 */
extern bool mi_apply_filter(MiScan* scan, Relation index, ScanKey key);

#endif
