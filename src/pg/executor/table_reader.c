#include "pg/executor/table_reader.h"

#include "access/tableam.h"
#include "executor/executor.h"
#include "pg/host/buffers.h"

#define CACHE_LINE 64

static Snapshot snapshot_of(MiHostTable* table) {
    return table->node->ps.state->es_snapshot;
}

static MemoryContext switch_to_query_context(MiHostTable* table) {
    return MemoryContextSwitchTo(table->node->ps.state->es_query_cxt);
}

/* Whether the row in the scan slot passes the conditions. */
static bool passes(MiHostTable* table) {
    ExprContext* context = table->node->ps.ps_ExprContext;

    CHECK_FOR_INTERRUPTS();
    ResetExprContext(context);
    context->ecxt_scantuple = table->node->ss_ScanTupleSlot;
    if (ExecQual(table->node->ps.qual, context)) {
        return true;
    }
    InstrCountFiltered1(table->node, 1);
    return false;
}

/* Takes the row in the scan slot, which has passed. */
static MiRow row_in_slot(MiHostTable* table) {
    ExprContext* context = table->node->ps.ps_ExprContext;
    MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
    MiRow row = {.found = true, .tid = mi_pack_tid(&table->node->ss_ScanTupleSlot->tts_tid)};
    bool null;
    Datum datum = ExecEvalExpr(table->key, context, &null);

    row.key = null ? NULL : mi_decode(&table->codec, datum, &table->decoded);
    MemoryContextSwitchTo(caller);
    return row;
}

/*
 * A heap page fills from its end, so the next row usually lies just below this one. The processor
 * does not foresee that, as each row is read upwards. A wrong guess wastes one key's worth.
 * GCC would drop a call to a function that only prefetches.
 */
static pg_attribute_always_inline void prefetch_next_row(TupleTableSlot* slot, const MiValue* key) {
    HeapTuple row = TTS_IS_BUFFERTUPLE(slot) ? ((BufferHeapTupleTableSlot*)slot)->base.tuple : NULL;

    if (row != NULL && key != NULL) {
        const char* next = (const char*)row->t_data - MAXALIGN(row->t_len);
        size_t size = Min(row->t_len, key->size + CACHE_LINE);

        for (size_t offset = 0; offset < size; offset += CACHE_LINE) {
            __builtin_prefetch(next + offset);
        }
    }
}

/* Rows from first to last */

static void rewind_table(MiHostTable* table) {
    if (table->scan == NULL) {
        MemoryContext caller = switch_to_query_context(table);

        table->scan = table_beginscan(table->node->ss_currentRelation, snapshot_of(table), 0, NULL);
        MemoryContextSwitchTo(caller);
    } else {
        table_rescan(table->scan, NULL);
    }
}

bool mi_host_table_rewind(MiHostTable* table) {
    MI_RETURN_GUARDED(rewind_table(table));
}

static MiRow next_row(MiHostTable* table) {
    TupleTableSlot* slot = table->node->ss_ScanTupleSlot;

    while (table_scan_getnextslot(table->scan, ForwardScanDirection, slot)) {
        if (passes(table)) {
            MiRow row = row_in_slot(table);

            prefetch_next_row(slot, row.key);
            return row;
        }
    }
    return (MiRow){.found = false};
}

bool mi_host_table_next(MiHostTable* table, MiRow* out) {
    MI_RETURN_GUARDED(*out = next_row(table));
}

/* Rows by TID */

static bool fetch_visible(MiHostTable* table, uint64 packed) {
    ItemPointerData tid;

    mi_unpack_tid(packed, &tid);
    return table_tuple_fetch_row_version(table->node->ss_currentRelation, &tid, snapshot_of(table),
                                         table->node->ss_ScanTupleSlot);
}

static bool fetch_passing(MiHostTable* table, uint64 tid) {
    return fetch_visible(table, tid) && passes(table);
}

bool mi_host_table_has(MiHostTable* table, uint64_t tid, bool* out) {
    MI_RETURN_GUARDED(*out = fetch_passing(table, tid));
}

bool mi_host_table_fetch(MiHostTable* table, uint64_t tid, MiRow* out) {
    MI_RETURN_GUARDED(*out =
                          fetch_passing(table, tid) ? row_in_slot(table) : (MiRow){.found = false});
}

void mi_table_fetch_result(MiHostTable* table, uint64 tid) {
    if (!fetch_visible(table, tid)) {
        elog(ERROR, "a row has vanished from a snapshot");
    }
}

/* Rows by page */

static BlockNumber begin_pages(MiHostTable* table) {
    MemoryContext caller = switch_to_query_context(table);
    BlockNumber count =
        mi_heap_pages_begin(&table->pages, table->node->ss_currentRelation, snapshot_of(table));

    MemoryContextSwitchTo(caller);
    return count;
}

bool mi_host_table_begin_pages(MiHostTable* table, uint32_t* count) {
    MI_RETURN_GUARDED(*count = begin_pages(table));
}

bool mi_host_table_versions(MiHostTable* table, const uint32_t* blocks, size_t count,
                            uint64_t* out) {
    MiHeapPages* pages = &table->pages;

    MI_RETURN_GUARDED(
        mi_read_page_versions(pages->table, pages->strategy, pages->snapshot, blocks, count, out));
}

/* The slot's pin on an earlier row of the page would keep the page from being pruned. */
bool mi_host_table_open(MiHostTable* table, uint32_t block, MiOpenedPage* out) {
    MI_RETURN_GUARDED(ExecClearTuple(table->node->ss_ScanTupleSlot);
                      *out = mi_heap_pages_open(&table->pages, block));
}

static MiRow row_of_page(MiHostTable* table, OffsetNumber offset) {
    TupleTableSlot* slot = table->node->ss_ScanTupleSlot;
    MiRow row = {.found = false};

    mi_heap_pages_store(&table->pages, offset, slot);
    if (passes(table)) {
        row = row_in_slot(table);
        prefetch_next_row(slot, row.key);
    }
    return row;
}

bool mi_host_table_row(MiHostTable* table, uint16_t offset, MiRow* out) {
    MI_RETURN_GUARDED(*out = row_of_page(table, offset));
}

void mi_table_close(MiHostTable* table) {
    mi_heap_pages_release(&table->pages);
    if (table->scan != NULL) {
        table_endscan(table->scan);
    }
}
