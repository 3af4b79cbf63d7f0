/*
 * Reads a heap page by page, in any order. The table access method has no call that tells of a
 * page's version or of its invisible rows, so this follows the heap's own page-at-a-time scan.
 */
#ifndef METRICIDX_HEAP_PAGES_H
#define METRICIDX_HEAP_PAGES_H

#include "pg/host/errors.h"

#include "access/htup_details.h"
#include "executor/tuptable.h"
#include "storage/bufmgr.h"

/* All zero at first. */
typedef struct MiHeapPages {
    Relation table;
    Snapshot snapshot;
    BufferAccessStrategy strategy;
    BlockNumber block; /* of the open page */
    Buffer buffer;     /* which is pinned */
    HeapTupleData row; /* to which a slot points */
    OffsetNumber stored[MaxHeapTuplesPerPage];
    OffsetNumber visible[MaxHeapTuplesPerPage];
} MiHeapPages;

extern bool mi_heap_pages_serve(Relation table, Snapshot snapshot);

/*
 * Counts as a sequential scan, and returns the number of pages. It may allocate in the current
 * memory context, which must last until the end.
 */
extern BlockNumber mi_heap_pages_begin(MiHeapPages* pages, Relation table, Snapshot snapshot);

extern MiOpenedPage mi_heap_pages_open(MiHeapPages* pages, BlockNumber block);

/* Takes a visible row of the open page. */
extern void mi_heap_pages_store(MiHeapPages* pages, OffsetNumber offset, TupleTableSlot* slot);

/* Drops the pin, if there is one. */
extern void mi_heap_pages_release(MiHeapPages* pages);

#endif
