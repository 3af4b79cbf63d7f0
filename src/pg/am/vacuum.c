#include "pg/am/vacuum.h"

#include "catalog/pg_type.h"
#include "pg/am/index.h"
#include "pg/am/inspect.h"
#include "pg/distance/known.h"
#include "pg/host/files.h"
#include "postmaster/autovacuum.h"
#include "storage/freespace.h"
#include "tcop/utility.h"
#include "utils/lsyscache.h"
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

/*
 * The library of 1.0 would lose rows beside a refit. Users update the extension once no connection
 * or standby has that library any more.
 */
static bool extension_is_updated(Relation index) {
    Oid argument = REGCLASSOID;

    return OidIsValid(
        mi_function_in(get_func_namespace(index->rd_amhandler), "metricidx_refit", &argument, 1));
}

/*
 * Returns the rows that were moved. The caller holds VACUUM's lock on the table. The new tree
 * should stay in the buffers, so no strategy is used.
 */
static uint64 refit(Relation index, bool for_vacuum) {
    MemoryContext context =
        AllocSetContextCreate(CurrentMemoryContext, "metricidx refit", ALLOCSET_DEFAULT_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(context);
    MiOpenIndex* open = mi_index_open(index);
    int kilobytes = mi_in_autovacuum_worker() && autovacuum_work_mem != -1 ? autovacuum_work_mem
                                                                           : maintenance_work_mem;
    uint64 rewritten = 0;
    bool due = true;

    if (for_vacuum) {
        mi_check(mi_index_refit_is_due(open->core, &due), index);
        due = due && extension_is_updated(index);
    }
    if (due) {
        MiHostFiles* files = mi_files_begin(kilobytes);

        mi_index_ready(open);
        open->pages.vacuuming = true;
        mi_check(
            mi_index_refit(open->core, for_vacuum, files, (size_t)kilobytes * 1024, &rewritten),
            index);
        mi_files_end(files);
        FreeSpaceMapVacuum(index);
    }
    MemoryContextSwitchTo(caller);
    MemoryContextDelete(context);
    return rewritten;
}

IndexBulkDeleteResult* mi_vacuum_cleanup(IndexVacuumInfo* info, IndexBulkDeleteResult* stats) {
    uint64 rewritten = info->analyze_only ? 0 : refit(info->index, true);

    if (rewritten > 0) {
        ereport(info->message_level,
                errmsg("index \"%s\": moved %llu rows to a new tree",
                       RelationGetRelationName(info->index), (unsigned long long)rewritten));
    }
    if (stats != NULL) {
        stats->num_pages = RelationGetNumberOfBlocks(info->index);
    }
    return stats;
}

static Datum refit_now(Relation index, Relation table, FunctionCallInfo fcinfo) {
    PG_RETURN_INT64((int64)refit(index, false));
}

PG_FUNCTION_INFO_V1(metricidx_refit);
Datum metricidx_refit(PG_FUNCTION_ARGS) {
    PreventCommandIfReadOnly("metricidx_refit()");
    if (!mi_owns_relation(PG_GETARG_OID(0))) {
        aclcheck_error(ACLCHECK_NOT_OWNER, OBJECT_INDEX, get_rel_name(PG_GETARG_OID(0)));
    }
    return mi_run_as_owner(refit_now, ShareUpdateExclusiveLock, fcinfo);
}
