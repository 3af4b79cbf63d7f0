/* An index relation, opened in the core. */
#ifndef METRICIDX_INDEX_H
#define METRICIDX_INDEX_H

#include "pg/distance/values.h"
#include "pg/host/pages.h"
#include "storage/itemptr.h"

typedef struct MiOpenIndex {
    MiHostPages pages;
    MiIndex* core;
    MiCodec codec;
    const char* metric; /* its name */
    Oid function;       /* the user's, if the metric is not built in */
    uint64 epoch;       /* of functions, when this one was last seen to fit the index */
} MiOpenIndex;

/* The result lasts as long as the current memory context. It reads no page yet. */
extern MiOpenIndex* mi_index_open(Relation index);

/*
 * Call this before using the metric on an index that exists already. It raises an error if a user's
 * function no longer fits the entries. That reads pages and calls the function, but only if a
 * function may have changed since the last time.
 */
extern void mi_index_ready(MiOpenIndex* open);

/* The same, but a user's function is tested anew, and a breach of the axioms is reported. */
extern void mi_index_retest(MiOpenIndex* open);

/* A row, from the values of its index columns. Its key points into `decoded`. */
extern MiEntry mi_index_entry(MiOpenIndex* open, ItemPointer tid, const Datum* values,
                              const bool* nulls, MiDecoded* decoded);

#endif
