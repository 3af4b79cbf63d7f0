/*
 * After the server's header a page is all the core's. It has no hole, so generic WAL neither skips
 * nor zeroes any of it, and logged and unlogged indexes hold the same bytes.
 */
#include "pg/host/pages.h"

#include "access/generic_xlog.h"
#include "access/htup_details.h"
#include "commands/vacuum.h"
#include "pg/host/buffers.h"
#include "storage/freespace.h"
#include "storage/lmgr.h"
#include "storage/smgr.h"
#include "utils/rel.h"

StaticAssertDecl(MI_PAGE_SIZE == BLCKSZ - MAXALIGN(SizeOfPageHeaderData),
                 "metricidx needs the default block size of 8 kB");

#define TRIES_FOR_A_USED_PAGE 16

/* The size that this backend saw last saves a system call, if it is large enough. */
static BlockNumber count_pages(MiHostPages* pages, BlockNumber wanted) {
    BlockNumber cached = RelationGetSmgr(pages->index)->smgr_cached_nblocks[pages->fork];

    if (cached != InvalidBlockNumber && wanted < cached) {
        return cached;
    }
    return RelationGetNumberOfBlocksInFork(pages->index, pages->fork);
}

bool mi_host_page_count(MiHostPages* pages, uint32_t wanted, uint32_t* count) {
    MI_RETURN_GUARDED(*count = count_pages(pages, wanted));
}

/* Maintenance, which has a strategy, must have its reads counted towards the vacuum delay. */
static Buffer pin_page(MiHostPages* pages, BlockNumber block) {
    if (pages->strategy != NULL) {
        return ReadBufferExtended(pages->index, pages->fork, block, RBM_NORMAL, pages->strategy);
    }
    return mi_pin_page(pages->index, pages->fork, block, NULL);
}

const uint8_t* mi_host_page_prefetch(MiHostPages* pages, uint32_t block, size_t bytes) {
    const size_t header = MAXALIGN(SizeOfPageHeaderData);
    const char* page = mi_prefetch_page(pages->index, block, (int)(header + bytes));

    return page != NULL ? (const uint8_t*)page + header : NULL;
}

bool mi_host_page_versions_are_cheap(MiHostPages* pages) {
    return RelationNeedsWAL(pages->index);
}

uint64_t mi_host_page_version(MiHostPages* pages, int handle) {
    return mi_page_version(pages->index, handle);
}

bool mi_host_page_versions(MiHostPages* pages, const uint32_t* blocks, size_t count,
                           uint64_t* out) {
    MI_RETURN_GUARDED(
        mi_read_page_versions(pages->index, pages->strategy, pages->snapshot, blocks, count, out));
}

static const uint8* lock_page(MiHostPages* pages, BlockNumber block, MiLock mode, int* handle) {
    Buffer buffer = pin_page(pages, block);

    if (mode != MI_LOCK_EXCLUSIVE_IF_FREE) {
        LockBuffer(buffer, mode == MI_LOCK_SHARE ? BUFFER_LOCK_SHARE : BUFFER_LOCK_EXCLUSIVE);
    } else if (!ConditionalLockBuffer(buffer)) {
        ReleaseBuffer(buffer);
        return NULL;
    }
    mi_test_for_old_snapshot(pages->snapshot, pages->index, buffer);
    *handle = buffer;
    return (const uint8*)PageGetContents(BufferGetPage(buffer));
}

bool mi_host_page_lock(MiHostPages* pages, uint32_t block, MiLock mode, const uint8_t** data,
                       int* handle) {
    MI_RETURN_GUARDED(*data = lock_page(pages, block, mode, handle));
}

/* This fails only for a buffer that is not locked, which the core never passes. */
void mi_host_page_unlock(int handle) {
    UnlockReleaseBuffer(handle);
}

static BlockNumber extend(MiHostPages* pages) {
    Buffer buffer;
    BlockNumber block;

#if PG_VERSION_NUM >= 160000
    buffer = ExtendBufferedRel(BMR_REL(pages->index), pages->fork, NULL, 0);
#else
    LockRelationForExtension(pages->index, ExclusiveLock);
    buffer = ReadBufferExtended(pages->index, pages->fork, P_NEW, RBM_NORMAL, NULL);
    UnlockRelationForExtension(pages->index, ExclusiveLock);
#endif
    block = BufferGetBlockNumber(buffer);
    ReleaseBuffer(buffer);
    return block;
}

bool mi_host_page_extend(MiHostPages* pages, uint32_t* block) {
    MI_RETURN_GUARDED(*block = extend(pages));
}

static void fill_page(Page page, const uint8* image) {
    if (PageIsNew(page)) {
        PageInit(page, BLCKSZ, 0);
    }
    ((PageHeader)page)->pd_lower = BLCKSZ;
    ((PageHeader)page)->pd_upper = BLCKSZ;
    memcpy(PageGetContents(page), image, MI_PAGE_SIZE);
}

static void write_pages(MiHostPages* pages, size_t count, const int* buffers,
                        const uint8* const* images) {
    GenericXLogState* state;

    if (pages->building || !RelationNeedsWAL(pages->index)) {
        for (size_t i = 0; i < count; i++) {
            fill_page(BufferGetPage(buffers[i]), images[i]);
            MarkBufferDirty(buffers[i]);
        }
        return;
    }
    state = GenericXLogStart(pages->index);
    for (size_t i = 0; i < count; i++) {
        int flags = PageIsNew(BufferGetPage(buffers[i])) ? GENERIC_XLOG_FULL_IMAGE : 0;

        fill_page(GenericXLogRegisterBuffer(state, buffers[i], flags), images[i]);
    }
    GenericXLogFinish(state);
}

bool mi_host_page_write(MiHostPages* pages, size_t count, const int* handles,
                        const uint8_t* const* images) {
    MI_RETURN_GUARDED(write_pages(pages, count, handles, images));
}

/*
 * The map's top category, which only free pages reach, stands for MaxHeapTupleSize.
 *
 * The map hands out its pages in turn. Taking each as it comes would put one small object on every
 * free page, and leave none for nodes. So look for a page that is partly in use first.
 */
static BlockNumber find_room(MiHostPages* pages, size_t size) {
    BlockNumber block;

    if (pages->building) {
        return size <= pages->open_room ? pages->open_block : InvalidBlockNumber;
    }
    for (int tries = size < BLCKSZ / 2 ? TRIES_FOR_A_USED_PAGE : 1;;) {
        block = GetPageWithFreeSpace(pages->index, Min(size, MaxHeapTupleSize));
        if (--tries == 0 || block == InvalidBlockNumber ||
            GetRecordedFreeSpace(pages->index, block) < MaxHeapTupleSize) {
            return block;
        }
    }
}

bool mi_host_find_room(MiHostPages* pages, size_t size, uint32_t* block) {
    MI_RETURN_GUARDED(*block = find_room(pages, size));
}

static void note_room(MiHostPages* pages, BlockNumber block, size_t size) {
    bool announce;

    if (pages->building) {
        if (size > 0 || block == pages->open_block) {
            pages->open_block = block;
            pages->open_room = size;
        }
        return;
    }
    announce = !pages->vacuuming && size >= BLCKSZ / 32 &&
               GetRecordedFreeSpace(pages->index, block) < size / 2;
    RecordPageWithFreeSpace(pages->index, block, size);
    if (announce) {
        FreeSpaceMapVacuumRange(pages->index, block, block + 1);
    }
}

bool mi_host_note_room(MiHostPages* pages, uint32_t block, size_t size) {
    MI_RETURN_GUARDED(note_room(pages, block, size));
}

bool mi_host_pause(void) {
#if PG_VERSION_NUM >= 180000
    MI_RETURN_GUARDED(vacuum_delay_point(false));
#else
    MI_RETURN_GUARDED(vacuum_delay_point());
#endif
}

/*
 * A tree's lock is that of a tuple, which no index page has. A page lock would not do: before
 * version 16 no other lock may be taken under one, and a user's function may take any.
 */
static ItemPointerData lock_name_of(uint32 tree) {
    ItemPointerData name;

    ItemPointerSet(&name, tree, FirstOffsetNumber);
    return name;
}

bool mi_host_begin_writing(MiHostPages* pages, uint32_t tree) {
    ItemPointerData name = lock_name_of(tree);

    MI_RETURN_GUARDED(LockTuple(pages->index, &name, ShareLock));
}

void mi_host_end_writing(MiHostPages* pages, uint32_t tree) {
    ItemPointerData name = lock_name_of(tree);

    UnlockTuple(pages->index, &name, ShareLock);
}

static void wait_for_writers(MiHostPages* pages, uint32 tree) {
    ItemPointerData name = lock_name_of(tree);

    LockTuple(pages->index, &name, ExclusiveLock);
    UnlockTuple(pages->index, &name, ExclusiveLock);
}

bool mi_host_wait_for_writers(MiHostPages* pages, uint32_t tree) {
    MI_RETURN_GUARDED(wait_for_writers(pages, tree));
}
