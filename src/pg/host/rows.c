#include "pg/host/rows.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xlog.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

bool mi_row_is_visible(Relation table, uint64 tid, Snapshot snapshot) {
    ItemPointerData pointer;

    mi_unpack_tid(tid, &pointer);
    return table_index_fetch_tuple_check(table, &pointer, snapshot, NULL);
}

/*
 * A standby can still see a dead row unless its insertion was rolled back or it has been pruned,
 * which cancels the queries that could. Finding a row dead has set its hint bits.
 */
static bool is_dead_on_standbys(Relation table, uint64 tid) {
    TupleTableSlot* slot;
    ItemPointerData pointer;
    bool dead;

    if (!XLogStandbyInfoActive() || !RelationNeedsWAL(table)) {
        return true;
    }
    if (!mi_row_is_visible(table, tid, SnapshotAny)) {
        return true;
    }
    mi_unpack_tid(tid, &pointer);
    slot = table_slot_create(table, NULL);
    dead = table_tuple_fetch_row_version(table, &pointer, SnapshotAny, slot) &&
           HeapTupleHeaderXminInvalid(ExecFetchSlotHeapTuple(slot, false, NULL)->t_data);
    ExecDropSingleTupleTableSlot(slot);
    return dead;
}

static bool is_dead(const MiHostRows* rows, uint64 tid) {
    Relation table = table_open(rows->table, NoLock);
    SnapshotData not_yet_dead;
    bool dead;

    InitNonVacuumableSnapshot(not_yet_dead, GlobalVisTestFor(table));
    dead = !mi_row_is_visible(table, tid, &not_yet_dead) &&
           (!rows->mind_standbys || is_dead_on_standbys(table, tid));
    table_close(table, NoLock);
    return dead;
}

bool mi_host_row_is_dead(MiHostRows* rows, uint64_t tid, bool* dead) {
    MI_RETURN_GUARDED(*dead = is_dead(rows, tid));
}
