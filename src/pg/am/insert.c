#include "pg/am/insert.h"

#include "nodes/execnodes.h"
#include "pg/am/index.h"
#include "pg/host/rows.h"
#include "storage/lmgr.h"
#include "utils/memutils.h"
#include "utils/rel.h"

/* Kept for the length of a statement. */
typedef struct InsertState {
    MiOpenIndex* open;
    MemoryContext row_context;
} InsertState;

/*
 * The index has refused a key for its length or dimensions, which may be those of dead rows only.
 * Removing them is VACUUM's work, so this takes VACUUM's lock, but does not wait for it.
 */
static void insert_with_new_shape(MiOpenIndex* open, Relation table, const MiEntry* entry) {
    Relation index = open->pages.index;
    MiHostRows rows = {.table = RelationGetRelid(table), .mind_standbys = true};

    if (ConditionalLockRelation(table, ShareUpdateExclusiveLock)) {
        mi_check(mi_index_forget_dead_shape(open->core, &rows), index);
        UnlockRelation(table, ShareUpdateExclusiveLock);
    }
    if (mi_index_insert(open->core, entry)) {
        return;
    }
    if (!mi_failed_on_shape()) {
        mi_raise(index);
    }
    mi_raise_with(mi_error(),
                  psprintf("The first is that of the values in index \"%s\", and the second that "
                           "of the new row.",
                           RelationGetRelationName(index)),
                  "All values of an index must have one size. If the rows of the old size have "
                  "been deleted, VACUUM the table. To keep both, make a partial index for each.");
}

bool mi_insert(Relation index, Datum* values, bool* nulls, ItemPointer tid, Relation table,
               IndexUniqueCheck unique, bool unchanged, struct IndexInfo* info) {
    InsertState* state = info->ii_AmCache;
    MemoryContext caller = CurrentMemoryContext;
    MiDecoded decoded;
    MiEntry entry;

    if (state == NULL) {
        MemoryContextSwitchTo(info->ii_Context);
        state = palloc(sizeof(InsertState));
        state->open = mi_index_open(index);
        state->row_context =
            AllocSetContextCreate(info->ii_Context, "metricidx row", ALLOCSET_DEFAULT_SIZES);
        info->ii_AmCache = state;
    }
    MemoryContextSwitchTo(state->row_context);
    state->open->pages.index = index;
    mi_index_ready(state->open);
    entry = mi_index_entry(state->open, tid, values, nulls, &decoded);
    if (!mi_index_insert(state->open->core, &entry)) {
        if (!mi_failed_on_shape()) {
            mi_raise(index);
        }
        insert_with_new_shape(state->open, table, &entry);
    }
    MemoryContextSwitchTo(caller);
    MemoryContextReset(state->row_context);
    return false;
}
