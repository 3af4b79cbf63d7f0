/*
 * Serves the core the rows of a D-file's table. The core sees only rows that have passed the plan's
 * other conditions, those of row-level security first. So no hidden row reaches the metric or
 * narrows the search.
 */
#ifndef METRICIDX_TABLE_READER_H
#define METRICIDX_TABLE_READER_H

#include "pg/distance/values.h"
#include "pg/executor/heap_pages.h"

#include "access/relscan.h"
#include "nodes/execnodes.h"

/* The node fills in the first three, and zeroes the rest. */
struct MiHostTable {
    ScanState* node; /* whose scan slot holds the row that was read last */
    ExprState* key;
    MiCodec codec;
    MiDecoded decoded;
    TableScanDesc scan; /* for a search that does not go by pages */
    MiHeapPages pages;
};

/* Puts a row that the core has returned into the scan slot. */
extern void mi_table_fetch_result(MiHostTable* table, uint64 tid);

extern void mi_table_close(MiHostTable* table);

#endif
