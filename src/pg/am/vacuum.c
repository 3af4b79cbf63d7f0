#include "pg/am/vacuum.h"

#include "pg/am/index.h"
#include "storage/freespace.h"
#include "utils/memutils.h"
#include "utils/rel.h"

struct MiHostVacuum {
    IndexBulkDeleteCallback callback;
    void* state;
};

bool mi_host_is_dead(MiHostVacuum* vacuum, uint64_t tid, bool* dead) {
    ItemPointerData pointer;

    mi_unpack_tid(tid, &pointer);
    MI_RETURN_GUARDED(*dead = vacuum->callback(&pointer, vacuum->state));
}

IndexBulkDeleteResult* mi_bulk_delete(IndexVacuumInfo* info, IndexBulkDeleteResult* stats,
                                      IndexBulkDeleteCallback callback, void* state) {
    MemoryContext context =
        AllocSetContextCreate(CurrentMemoryContext, "metricidx vacuum", ALLOCSET_DEFAULT_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(context);
    MiOpenIndex* open = mi_index_open(info->index);
    MiHostVacuum vacuum = {callback, state};
    MiVacuumResult result;

    open->pages.strategy = info->strategy;
    open->pages.vacuuming = true;
    mi_check(mi_index_vacuum(open->core, &vacuum, &result), info->index);
    FreeSpaceMapVacuum(info->index);
    MemoryContextSwitchTo(caller);
    MemoryContextDelete(context);

    if (stats == NULL) {
        stats = palloc0(sizeof(IndexBulkDeleteResult));
    }
    stats->num_index_tuples = (double)result.kept;
    stats->tuples_removed += (double)result.removed;
    stats->pages_deleted = result.free_pages;
    stats->pages_free = result.free_pages;
    return stats;
}

/* Deletion leaves nothing to clean up. */
IndexBulkDeleteResult* mi_vacuum_cleanup(IndexVacuumInfo* info, IndexBulkDeleteResult* stats) {
    if (stats != NULL) {
        stats->num_pages = RelationGetNumberOfBlocks(info->index);
    }
    return stats;
}
