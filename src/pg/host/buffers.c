#include "pg/host/buffers.h"

#include <xxhash.h>

#include "access/htup_details.h"
#include "access/xlog.h"
#include "common/pg_prng.h"
#include "pgstat.h"
#include "storage/buf_internals.h"
#include "utils/rel.h"
#include "utils/syscache.h"

/* One pin in this many goes through the shared table, although a guess is at hand. */
#define PINS_PER_LOOKUP 16

/* No LSN gets this far, so a hash never equals one. */
#define HASH_MARK (UINT64CONST(1) << 63)

/*
 * A search visits thousands of pages, and looking each up in the shared table of buffers costs as
 * much as reading it. So remember which buffer held it last. That is only a guess, which the server
 * checks.
 */
static Buffer* guess_of(Relation relation, BlockNumber block) {
    static Buffer guesses[1 << 16];
    uint32 first = RelationGetRelid(relation) * 2654435761U; /* Knuth's multiplicative hash */

    return &guesses[(first + block) % lengthof(guesses)];
}

/* A guess may not count as a use of the buffer, so now and then take the long way. */
Buffer mi_pin_page(Relation relation, ForkNumber fork, BlockNumber block,
                   BufferAccessStrategy strategy) {
    static uint32 dice = 0;
    Buffer* guess = guess_of(relation, block);

    /* A counter would pick the same pages in every search of a table. */
    dice = dice * 1664525 + 1013904223;
    if (*guess > 0 && dice > PG_UINT32_MAX / PINS_PER_LOOKUP &&
        !RelationUsesLocalBuffers(relation) &&
        ReadRecentBuffer(mi_file_of(relation), fork, block, *guess)) {
        pgstat_count_buffer_read(relation);
        pgstat_count_buffer_hit(relation);
        return *guess;
    }
    *guess = ReadBufferExtended(relation, fork, block, RBM_NORMAL, strategy);
    return *guess;
}

/* Prefetching memory needs no pin: a wrong guess only wastes it. */
const char* mi_prefetch_page(Relation relation, BlockNumber block, int bytes) {
    Buffer guess = *guess_of(relation, block);
    const char* data;

    if (guess <= 0) {
        return NULL;
    }
    data = BufferGetBlock(guess);
    __builtin_prefetch(GetBufferDescriptor(guess - 1), 1);
    __builtin_prefetch(data + BLCKSZ - 1); /* the second half has its own entry in the TLB */
    for (int offset = 0; offset < bytes; offset += PG_CACHE_LINE_SIZE) {
        __builtin_prefetch(data + offset);
    }
    pg_compiler_barrier(); /* or GCC would drop a call to a function that only prefetches */
    return data;
}

/* Under old_snapshot_threshold, VACUUM may have removed what the snapshot needs. */
void mi_test_for_old_snapshot(Snapshot snapshot, Relation relation, Buffer buffer) {
#if PG_VERSION_NUM < 170000
    TestForOldSnapshot(snapshot, relation, BufferGetPage(buffer));
#endif
}

/*
 * An LSN says nothing where changes are not logged: in unlogged and temporary relations, and under
 * wal_level = minimal in the transaction that made the file. The version is then a hash of the
 * page. Hint bits may change either, which only costs a reading of the page.
 */
uint64 mi_page_version(Relation relation, Buffer buffer) {
    static uint64 seed = 0;

    if (RelationNeedsWAL(relation)) {
        /* Only a hint changes an LSN under a share lock, and our own pages get none. */
        return relation->rd_index != NULL ? PageGetLSN(BufferGetPage(buffer))
                                          : BufferGetLSNAtomic(buffer);
    }
    if (seed == 0) {
        seed = pg_prng_uint64(&pg_global_prng_state) | 1;
    }
    return XXH3_64bits_withSeed(BufferGetPage(buffer), BLCKSZ, seed) | HASH_MARK;
}

void mi_read_page_versions(Relation relation, BufferAccessStrategy strategy, Snapshot snapshot,
                           const BlockNumber* blocks, size_t count, uint64* versions) {
    for (size_t i = 0; i < count; i++) {
        mi_prefetch_page(relation, blocks[i], SizeOfPageHeaderData);
    }
    for (size_t i = 0; i < count; i++) {
        Buffer buffer = mi_pin_page(relation, MAIN_FORKNUM, blocks[i], strategy);

        LockBuffer(buffer, BUFFER_LOCK_SHARE);
        mi_test_for_old_snapshot(snapshot, relation, buffer);
        versions[i] = mi_page_version(relation, buffer);
        UnlockReleaseBuffer(buffer);
    }
}

/*
 * The OID and the file's number can both come back after a drop. And a column can get another
 * default for its old rows, by a rollback and a second ALTER TABLE, while no page changes. Either
 * gives the relation a new row in pg_class, which VACUUM and ANALYZE do not.
 */
MiIdentity mi_identity_of(Relation relation) {
    Oid oid = RelationGetRelid(relation);
    HeapTuple row = SearchSysCache1(RELOID, ObjectIdGetDatum(oid));
    MiIdentity identity = {.relation = oid, .file = mi_file_number_of(relation)};

    if (!HeapTupleIsValid(row)) {
        elog(ERROR, "cache lookup failed for relation %u", oid);
    }
    identity.catalog_xmin = HeapTupleHeaderGetRawXmin(row->t_data);
    identity.catalog_tid = mi_pack_tid(&row->t_self);
    ReleaseSysCache(row);
    return identity;
}
