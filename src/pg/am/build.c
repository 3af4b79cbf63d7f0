#include "pg/am/build.h"

#include "access/tableam.h"
#include "access/xloginsert.h"
#include "commands/progress.h"
#include "miscadmin.h"
#include "pg/am/columns.h"
#include "pg/am/index.h"
#include "pg/host/files.h"
#include "pg/host/workers.h"
#include "pg/settings.h"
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
    Relation table;
    ItemPointerData first_with_key;
    ItemPointerData current;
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

static void name_current_row(void* argument) {
    BuildState* state = argument;

    errcontext("while indexing %s", mi_describe_row(state->table, &state->current));
}

static void raise_wrong_shape(BuildState* state) {
    mi_raise_with(mi_error(),
                  psprintf("The first is that of %s, and the second that of %s.",
                           mi_describe_row(state->table, &state->first_with_key),
                           mi_describe_row(state->table, &state->current)),
                  "All values of an index must have one size. Correct the odd rows, which their "
                  "ctid finds, or make a partial index for each size.");
}

/* The callback of the table scan. An error names the row that it came from. */
static void add_row(Relation index, ItemPointer tid, Datum* values, bool* nulls, bool alive,
                    void* argument) {
    BuildState* state = argument;
    MemoryContext caller = MemoryContextSwitchTo(state->row_context);
    ErrorContextCallback naming = {error_context_stack, name_current_row, state};
    MiDecoded decoded;
    MiEntry entry;

    state->current = *tid;
    if (!nulls[mi_key_column(index)] && !ItemPointerIsValid(&state->first_with_key)) {
        state->first_with_key = *tid;
    }
    error_context_stack = &naming;
    entry = mi_index_entry(state->open, tid, values, nulls, &decoded);
    if (!mi_builder_add(state->builder, &entry)) {
        if (mi_failed_on_shape()) {
            error_context_stack = naming.previous;
            raise_wrong_shape(state);
        }
        mi_raise(index);
    }
    error_context_stack = naming.previous;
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
    MiHostFiles* files = mi_files_begin(maintenance_work_mem);
    MiHostWorkerPool* pool;

    if (RelationGetNumberOfBlocks(index) != 0) {
        elog(ERROR, "index \"%s\" already contains data", RelationGetRelationName(index));
    }
    mi_require_columns(index);
    state->table = table;
    state->open = mi_index_open(index);
    state->open->pages.building = true;
    mi_apply_cache_settings();
    state->row_context = AllocSetContextCreate(context, "metricidx row", ALLOCSET_DEFAULT_SIZES);
    pool = mi_workers_plan(table, state->open);
    mi_own(context, &state->builder);
    mi_check(mi_builder_new(state->open->core, files, pool, (size_t)maintenance_work_mem * 1024,
                            &state->builder),
             index);

    /* No synchronized scan, so that the same table gives the same sample. */
    pgstat_progress_update_param(PROGRESS_CREATEIDX_SUBPHASE, SCAN_PHASE);
    result->heap_tuples =
        table_index_build_scan(table, index, info, false, true, add_row, state, NULL);
    result->index_tuples = state->rows;
    mi_check(mi_builder_finish(state->builder), index);
    mi_workers_end(pool);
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
