#include "pg/am/index.h"

#include "access/genam.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "pg/am/columns.h"
#include "pg/am/handler.h"
#include "pg/am/opclass.h"
#include "pg/distance/builtin.h"
#include "pg/distance/function.h"
#include "pg/host/rows.h"
#include "pg/settings.h"
#include "utils/hsearch.h"
#include "utils/rel.h"

MiOpenIndex* mi_index_open(Relation index) {
    MiOpenIndex* open = palloc0(sizeof(MiOpenIndex));
    int key = mi_key_column(index);
    MiMetricSpec metric;
    uint64 definition;

    Assert(mi_method_of(index) != NULL);
    open->function = mi_metric_open(
        index_getprocinfo(index, (AttrNumber)(key + 1), MI_DISTANCE_PROC), index->rd_opcintype[key],
        index->rd_indcollation[key], &metric, &open->codec);
    definition = OidIsValid(open->function) ? mi_function_definition(open->function) : 0;
    open->metric = metric.name;
    open->pages = (MiHostPages){.index = index, .fork = MAIN_FORKNUM};
    mi_own(CurrentMemoryContext, &open->core);
    mi_check(mi_index_new(mi_method_of(index)->name, &metric, definition, mi_label_layout(index),
                          mi_options_of(index), &open->pages, &open->core),
             index);
    return open;
}

MiEntry mi_index_entry(MiOpenIndex* open, ItemPointer tid, const Datum* values, const bool* nulls,
                       MiDecoded* decoded) {
    int key = mi_key_column(open->pages.index);
    MiEntry entry = {mi_pack_tid(tid),
                     nulls[key] ? NULL : mi_decode(&open->codec, values[key], decoded)};

    mi_make_labels(open->pages.index, values, nulls, entry.labels);
    return entry;
}

/* What was verified belongs to an index's file, as a REINDEX can be rolled back. */
typedef struct Verified {
    Oid index; /* the key */
    Oid file;
    uint64 epoch; /* of functions */
    MiVerified state;
} Verified;

/* This connection's entry for an index. It starts afresh if the file or any function is new. */
static Verified* verified_entry(Relation index) {
    static HTAB* entries = NULL;
    Oid oid = RelationGetRelid(index);
    Verified* entry;
    bool found;

    if (entries == NULL) {
        HASHCTL sizes = {.keysize = sizeof(Oid), .entrysize = sizeof(Verified)};

        entries = hash_create("metricidx verified indexes", 16, &sizes, HASH_ELEM | HASH_BLOBS);
    }
    entry = hash_search(entries, &oid, HASH_ENTER, &found);
    if (!found || entry->file != mi_file_number_of(index) || entry->epoch != mi_function_epoch) {
        *entry = (Verified){oid, mi_file_number_of(index), mi_function_epoch};
    }
    return entry;
}

static void verify_function(MiOpenIndex* open, bool retest) {
    Relation index = open->pages.index;
    Verified* entry = verified_entry(index);
    Verified result = *entry; /* the function may run a query that changes the entry */
    MiHostRows rows = {.table = index->rd_index->indrelid};
    MiVerifyRequest request = {.definition = mi_function_definition(open->function),
                               .writable = !RecoveryInProgress() && !IsInParallelMode(),
                               .retest = retest,
                               .rows = &rows};

    Assert(OidIsValid(open->function));
    mi_check(mi_index_verify(open->core, &request, &result.state), index);
    open->epoch = result.epoch;
    /* In parallel mode the axioms cannot be tested, so a later statement has to try. */
    if (!IsInParallelMode()) {
        *entry = result;
    }
}

void mi_index_ready(MiOpenIndex* open) {
    mi_apply_cache_settings();
    if (OidIsValid(open->function) && open->epoch != mi_function_epoch) {
        verify_function(open, false);
    }
}

void mi_index_retest(MiOpenIndex* open) {
    mi_apply_cache_settings();
    if (OidIsValid(open->function)) {
        verify_function(open, true);
    }
}
