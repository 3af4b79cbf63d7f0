#include "pg/build.h"

#include "access/tableam.h"
#include "access/xloginsert.h"
#include "commands/progress.h"
#include "miscadmin.h"
#include "pg/files.h"
#include "pg/index.h"
#include "pg/settings.h"
#include "pg/workers.h"
#include "pgstat.h"
#include "utils/memutils.h"
#include "utils/rel.h"

/* Subphase 1 is the server's own. The core's phases follow the scan. */
#define SCAN_PHASE 2

typedef struct BuildState {
    MiOpenIndex* open;
    MiBuilder* builder;
    MemoryContext row_context;
    double rows;
} BuildState;

char* mi_build_phase_name(int64 phase) {
    static char* const names[] = {"initializing", "scanning table", "learning mapping",
                                  "mapping rows", "sorting rows",   "writing tree"};

    return phase >= 1 && phase <= (int64)lengthof(names) ? names[phase - 1] : NULL;
}

void mi_host_report(MiPhase phase, uint64_t done, uint64_t total) {
    const int fields[] = {PROGRESS_CREATEIDX_SUBPHASE, PROGRESS_CREATEIDX_TUPLES_DONE,
                          PROGRESS_CREATEIDX_TUPLES_TOTAL};
    const int64 values[] = {SCAN_PHASE + 1 + phase, (int64)done, (int64)total};

    pgstat_progress_update_multi_param(lengthof(fields), fields, values);
}

static void add_row(Relation index, ItemPointer tid, Datum* values, bool* nulls, bool alive,
                    void* argument) {
    BuildState* state = argument;
    MemoryContext caller = MemoryContextSwitchTo(state->row_context);
    MiDecoded decoded;
    const MiValue* key = mi_index_key(state->open, values[0], nulls[0], &decoded);

    mi_check(mi_builder_add(state->builder, mi_pack_tid(tid), key), index);
    state->rows++;
    MemoryContextSwitchTo(caller);
    MemoryContextReset(state->row_context);
}

static void log_all_pages(Relation index, ForkNumber fork) {
    log_newpage_range(index, fork, 0, RelationGetNumberOfBlocksInFork(index, fork), true);
}

IndexBuildResult* mi_build(Relation table, Relation index, struct IndexInfo* info) {
    IndexBuildResult* result = palloc0(sizeof(IndexBuildResult));
    MemoryContext context =
        AllocSetContextCreate(CurrentMemoryContext, "metricidx build", ALLOCSET_DEFAULT_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(context);
    BuildState* state = palloc0(sizeof(BuildState));
    MiHostBuild* files = mi_files_begin();
    MiHostCrew* crew;

    if (RelationGetNumberOfBlocks(index) != 0) {
        elog(ERROR, "index \"%s\" already contains data", RelationGetRelationName(index));
    }
    state->open = mi_index_open(index);
    state->open->pages.building = true;
    mi_apply_cache_settings();
    state->row_context = AllocSetContextCreate(context, "metricidx row", ALLOCSET_DEFAULT_SIZES);
    crew = mi_workers_plan(table, state->open);
    mi_own(context, &state->builder);
    mi_check(mi_builder_new(state->open->core, files, crew, (size_t)maintenance_work_mem * 1024,
                            &state->builder),
             index);

    /* No synchronized scan, so that the same table gives the same sample. */
    pgstat_progress_update_param(PROGRESS_CREATEIDX_SUBPHASE, SCAN_PHASE);
    result->heap_tuples =
        table_index_build_scan(table, index, info, false, true, add_row, state, NULL);
    result->index_tuples = state->rows;
    mi_check(mi_builder_finish(state->builder), index);
    mi_workers_end(crew);
    mi_files_end(files);
    if (RelationNeedsWAL(index)) {
        log_all_pages(index, MAIN_FORKNUM);
    }
    MemoryContextSwitchTo(caller);
    MemoryContextDelete(context);
    return result;
}

void mi_build_empty(Relation index) {
    MiOpenIndex* open = mi_index_open(index);

    open->pages.fork = INIT_FORKNUM;
    open->pages.building = true;
    mi_check(mi_index_create(open->core), index);
    log_all_pages(index, INIT_FORKNUM);
}
