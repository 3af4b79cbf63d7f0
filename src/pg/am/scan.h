/* Index scans. */
#ifndef METRICIDX_SCAN_H
#define METRICIDX_SCAN_H

#include "pg/host/errors.h"

#include "access/amapi.h"

extern IndexScanDesc mi_begin_scan(Relation index, int key_count, int order_count);
extern void mi_rescan(IndexScanDesc scan, ScanKey keys, int key_count, ScanKey orders,
                      int order_count);
extern bool mi_get_tuple(IndexScanDesc scan, ScanDirection direction);
extern int64 mi_get_bitmap(IndexScanDesc scan, TIDBitmap* bitmap);
extern void mi_end_scan(IndexScanDesc scan);

/*
 * The server never tells a scan its LIMIT. The planner leaves a guess here for the next ordered
 * scan of an index, and each scan leaves what it was asked for. A wrong guess only costs time.
 */
extern void mi_expect_rows(Oid index, double rows);

#endif
