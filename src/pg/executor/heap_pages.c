#include "pg/executor/heap_pages.h"

#include "access/heapam.h"
#include "access/tableam.h"
#include "pg/host/buffers.h"
#include "pgstat.h"
#include "storage/predicate.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

bool mi_heap_pages_serve(Relation table, Snapshot snapshot) {
    return table->rd_tableam == GetHeapamTableAmRoutine() &&
           snapshot->snapshot_type == SNAPSHOT_MVCC;
}

BlockNumber mi_heap_pages_begin(MiHeapPages* pages, Relation table, Snapshot snapshot) {
    BlockNumber count;

    /* The answer depends on every row, read or not. */
    PredicateLockRelation(table, snapshot);
    pgstat_count_heap_scan(table);
    count = RelationGetNumberOfBlocks(table);
    pages->table = table;
    pages->snapshot = snapshot;
    /* As in a sequential scan, a large table must not push everything else out of the buffers. */
    if (pages->strategy == NULL && !RelationUsesLocalBuffers(table) && count > NBuffers / 4) {
        pages->strategy = GetAccessStrategy(BAS_BULKREAD);
    }
    return count;
}

static void point_at(MiHeapPages* pages, OffsetNumber offset, HeapTuple row) {
    Page page = BufferGetPage(pages->buffer);
    ItemId item = PageGetItemId(page, offset);

    row->t_data = (HeapTupleHeader)PageGetItem(page, item);
    row->t_len = ItemIdGetLength(item);
    row->t_tableOid = RelationGetRelid(pages->table);
    ItemPointerSet(&row->t_self, pages->block, offset);
}

/* The open page must be locked. */
static void list_rows(MiHeapPages* pages, MiOpenedPage* opened) {
    Page page = BufferGetPage(pages->buffer);
    OffsetNumber last = PageGetMaxOffsetNumber(page);
    /* On a standby the flag can be set before the standby's own snapshots see the rows. */
    bool all_visible = PageIsAllVisible(page) && !pages->snapshot->takenDuringRecovery;
    bool serializable = CheckForSerializableConflictOutNeeded(pages->table, pages->snapshot);

    if (last > MaxHeapTuplesPerPage) {
        ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
                errmsg("too many rows in block %u of relation \"%s\"", pages->block,
                       RelationGetRelationName(pages->table)));
    }
    for (OffsetNumber offset = FirstOffsetNumber; offset <= last; offset++) {
        HeapTupleData row;
        bool visible;

        if (!ItemIdIsNormal(PageGetItemId(page, offset))) {
            continue;
        }
        point_at(pages, offset, &row);
        visible = all_visible || HeapTupleSatisfiesVisibility(&row, pages->snapshot, pages->buffer);
        if (serializable) {
            HeapCheckForSerializableConflictOut(visible, pages->table, &row, pages->buffer,
                                                pages->snapshot);
        }
        if (visible) {
            pages->visible[opened->visible_count++] = offset;
        }
        if (visible || !HeapTupleIsSurelyDead(&row, GlobalVisTestFor(pages->table))) {
            pages->stored[opened->stored_count++] = offset;
        }
    }
}

/* The pin keeps the visible rows in place once the lock is gone. */
MiOpenedPage mi_heap_pages_open(MiHeapPages* pages, BlockNumber block) {
    MiOpenedPage opened = {.stored = pages->stored, .visible = pages->visible};

    CHECK_FOR_INTERRUPTS();
    mi_heap_pages_release(pages);
    pages->buffer = mi_pin_page(pages->table, MAIN_FORKNUM, block, pages->strategy);
    pages->block = block;
    heap_page_prune_opt(pages->table, pages->buffer);
    LockBuffer(pages->buffer, BUFFER_LOCK_SHARE);
    mi_test_for_old_snapshot(pages->snapshot, pages->table, pages->buffer);
    list_rows(pages, &opened);
    opened.version = mi_page_version(pages->table, pages->buffer); /* with the hints just set */
    LockBuffer(pages->buffer, BUFFER_LOCK_UNLOCK);
    return opened;
}

void mi_heap_pages_store(MiHeapPages* pages, OffsetNumber offset, TupleTableSlot* slot) {
    Assert(BufferIsValid(pages->buffer));
    point_at(pages, offset, &pages->row);
    pgstat_count_heap_getnext(pages->table);
    ExecStoreBufferHeapTuple(&pages->row, slot, pages->buffer);
}

void mi_heap_pages_release(MiHeapPages* pages) {
    if (BufferIsValid(pages->buffer)) {
        ReleaseBuffer(pages->buffer);
        pages->buffer = InvalidBuffer;
    }
}
