/* Pinning the pages of tables and indexes, and telling whether they have changed. */
#ifndef METRICIDX_BUFFERS_H
#define METRICIDX_BUFFERS_H

#include "pg/host/errors.h"

#include "storage/bufmgr.h"

/* As ReadBufferExtended(), but quicker for a page that this backend has pinned before. */
extern Buffer mi_pin_page(Relation relation, ForkNumber fork, BlockNumber block,
                          BufferAccessStrategy strategy);

/* A hint that the first bytes of a page will be read soon. It does no I/O. */
extern const char* mi_prefetch_page(Relation relation, BlockNumber block, int bytes);

/* Takes a locked page. `snapshot` may be NULL. */
extern void mi_test_for_old_snapshot(Snapshot snapshot, Relation relation, Buffer buffer);

/* Differs whenever the page, which must be locked, has had its content changed. */
extern uint64 mi_page_version(Relation relation, Buffer buffer);

/* The same of pages of the main fork that are not locked. */
extern void mi_read_page_versions(Relation relation, BufferAccessStrategy strategy,
                                  Snapshot snapshot, const BlockNumber* blocks, size_t count,
                                  uint64* versions);

/* What versions are relative to. The key and the epoch are left zero. */
extern MiIdentity mi_identity_of(Relation relation);

#endif
