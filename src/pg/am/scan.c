#include "pg/am/scan.h"

#include <math.h>

#include "access/relscan.h"
#include "access/table.h"
#include "miscadmin.h"
#include "pg/am/columns.h"
#include "pg/am/index.h"
#include "pg/am/opclass.h"
#include "pg/distance/function.h"
#include "pg/distance/known.h"
#include "pg/host/buffers.h"
#include "pg/host/files.h"
#include "pg/host/rows.h"
#include "pg/planner/scan_keys.h"
#include "pg/settings.h"
#include "pgstat.h"
#include "utils/float.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

typedef struct ScanState {
    MemoryContext context;
    MemoryContext key_context;
    MiOpenIndex* open;
    MiScan* core; /* NULL before the first fetch, and if no row can match */
    MiHostFiles* files;
    bool started;
    int order;      /* the ordering that the core follows; earlier ones are NULL */
    bool negated;   /* its values are distances negated */
    bool with_ties; /* it is read beyond the rows that are wanted */
    bool recheck;   /* rows may fail a condition */
    double fetched;
} ScanState;

typedef struct Expectation {
    Oid index;
    double rows;
} Expectation;

/* Indexes that share a slot forget each other's guesses, which only costs time. */
#define EXPECTATION_SLOTS 61
#define ROWS_EXPECTED_AT_FIRST 10

static Expectation* expectation_of(Oid index) {
    static Expectation expectations[EXPECTATION_SLOTS];
    Expectation* slot = &expectations[index % lengthof(expectations)];

    if (slot->index != index) {
        *slot = (Expectation){index, ROWS_EXPECTED_AT_FIRST};
    }
    return slot;
}

void mi_expect_rows(Oid index, double rows) {
    expectation_of(index)->rows = Min(rows, 1e9);
}

IndexScanDesc mi_begin_scan(Relation index, int key_count, int order_count) {
    IndexScanDesc scan = RelationGetIndexScan(index, key_count, order_count);
    MemoryContext context =
        AllocSetContextCreate(CurrentMemoryContext, "metricidx scan", ALLOCSET_DEFAULT_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(context);
    ScanState* state = palloc0(sizeof(ScanState));

    state->context = context;
    state->key_context = AllocSetContextCreate(context, "metricidx keys", ALLOCSET_SMALL_SIZES);
    state->open = mi_index_open(index);
    mi_own(context, &state->core);
    scan->xs_orderbyvals = palloc0(sizeof(Datum) * order_count);
    scan->xs_orderbynulls = palloc0(sizeof(bool) * order_count);
    scan->opaque = state;
    MemoryContextSwitchTo(caller);
    return scan;
}

static void stop(IndexScanDesc scan) {
    ScanState* state = scan->opaque;

    if (scan->numberOfOrderBys > 0 && state->fetched > 0 && !state->with_ties) {
        Oid index = RelationGetRelid(scan->indexRelation);

        /* The guess rises at once and falls slowly, as falling short costs more. */
        mi_expect_rows(index, Max(state->fetched, expectation_of(index)->rows * 3 / 4));
    }
    mi_release(&state->core);
    state->started = false;
    state->fetched = 0;
}

void mi_rescan(IndexScanDesc scan, ScanKey keys, int key_count, ScanKey orders, int order_count) {
    stop(scan);
    if (keys != NULL && scan->numberOfKeys > 0) {
        memmove(scan->keyData, keys, scan->numberOfKeys * sizeof(ScanKeyData));
    }
    if (orders != NULL && scan->numberOfOrderBys > 0) {
        memmove(scan->orderByData, orders, scan->numberOfOrderBys * sizeof(ScanKeyData));
    }
}

void mi_end_scan(IndexScanDesc scan) {
    stop(scan);
    mi_files_end(((ScanState*)scan->opaque)->files);
    MemoryContextDelete(((ScanState*)scan->opaque)->context);
}

static MiDerived read_key(IndexScanDesc scan, ScanKey key) {
    Relation index = scan->indexRelation;
    int column = mi_key_column(index);

    return mi_read_scan_key(
        key, &(MiKeyClass){index->rd_opfamily[column], index->rd_opcintype[column],
                           mi_distance_function(index), RelationGetRelationName(index)});
}

static bool is_on_key(IndexScanDesc scan, ScanKey key) {
    return key->sk_attno - 1 == mi_key_column(scan->indexRelation);
}

static bool is_radius(IndexScanDesc scan, ScanKey key) {
    return is_on_key(scan, key) && key->sk_strategy == MI_CONDITION_STRATEGY &&
           (key->sk_flags & SK_SEARCHARRAY) == 0;
}

/*
 * The classes of text and bigint have the operators of both roles, so the server may offer a column
 * those of the other. They are left to its recheck.
 */
static void add_filters(IndexScanDesc scan) {
    ScanState* state = scan->opaque;

    state->recheck = false;
    for (int i = 0; i < scan->numberOfKeys; i++) {
        ScanKey key = &scan->keyData[i];

        if (!is_on_key(scan, key) && key->sk_strategy >= MI_FIRST_FILTER_STRATEGY) {
            state->recheck |= mi_apply_filter(state->core, scan->indexRelation, key);
        } else {
            state->recheck |= !is_radius(scan, key);
        }
    }
}

static void begin_search(IndexScanDesc scan) {
    ScanState* state = scan->opaque;
    Relation index = scan->indexRelation;
    MiScanSettings settings =
        mi_scan_settings(expectation_of(RelationGetRelid(index))->rows, state->files);
    MiIdentity identity = mi_identity_of(index);

    if (OidIsValid(state->open->function)) {
        identity.function_epoch = mi_function_epoch;
    }
    mi_release(&state->core);
    mi_check(mi_scan_new(state->open->core, &identity, &settings, &state->core), index);
    add_filters(scan);
}

/*
 * Call this when the core has refused a centre. If that was for its length or dimensions, a plain
 * scan would fail only on meeting a row, so this returns if the snapshot sees none with a key.
 */
static void raise_if_any_row(IndexScanDesc scan) {
    ScanState* state = scan->opaque;
    Relation index = scan->indexRelation;
    MiError error = *mi_error();
    Relation table;
    MiHit hit;

    if (!mi_failed_on_shape()) {
        mi_raise(index);
    }
    table = table_open(index->rd_index->indrelid, NoLock);
    begin_search(scan);
    do {
        mi_check(mi_scan_next(state->core, &hit), index);
        if (hit.found && !isnan(hit.distance) &&
            mi_row_is_visible(table, hit.tid, scan->xs_snapshot)) {
            mi_raise_with(&error,
                          psprintf("The first is that of the values in index \"%s\", and the "
                                   "second that of the value searched for.",
                                   RelationGetRelationName(index)),
                          "Search for a value of the same size as the indexed ones.");
        }
    } while (hit.found);
    table_close(table, NoLock);
    begin_search(scan);
}

/* A null centre makes an ordering's values all NULL, and so leaves the order to the next one. */
static void add_order(IndexScanDesc scan) {
    ScanState* state = scan->opaque;

    for (state->order = 0; state->order < scan->numberOfOrderBys; state->order++) {
        MiDerived order = read_key(scan, &scan->orderByData[state->order]);

        if (!is_on_key(scan, &scan->orderByData[state->order])) {
            elog(ERROR, "index \"%s\" orders only by its last column",
                 RelationGetRelationName(scan->indexRelation));
        }
        if (!order.null) {
            state->negated = order.descending;
            state->with_ties = (order.flags & MI_WITH_TIES) != 0;
            if (!mi_apply_order(state->core, &state->open->codec, &order)) {
                raise_if_any_row(scan); /* only NULL keys are left, which need no order */
            }
            return;
        }
    }
}

/* Returns false if no row can match. */
static bool add_conditions(IndexScanDesc scan) {
    ScanState* state = scan->opaque;

    for (int i = 0; i < scan->numberOfKeys; i++) {
        MiDerived condition;

        if (!is_radius(scan, &scan->keyData[i])) {
            continue;
        }
        condition = read_key(scan, &scan->keyData[i]);
        if (condition.null) {
            return false;
        }
        if (!mi_apply_condition(state->core, &state->open->codec, &condition)) {
            raise_if_any_row(scan);
            return false;
        }
    }
    return true;
}

static void start(IndexScanDesc scan) {
    ScanState* state = scan->opaque;
    Relation index = scan->indexRelation;
    MemoryContext caller;

    /* Queued TIDs hold no pin, so VACUUM may hand them to other rows, which only MVCC hides. */
    if (!IsMVCCSnapshot(scan->xs_snapshot) || scan->xs_want_itup) {
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("index \"%s\" can only be scanned with its table and an MVCC snapshot",
                       RelationGetRelationName(index)));
    }
    pgstat_count_index_scan(index);
#if PG_VERSION_NUM >= 180000
    if (scan->instrument != NULL) {
        scan->instrument->nsearches++;
    }
#endif
    mi_release(&state->core);
    mi_files_renew(&state->files, state->key_context);
    caller = MemoryContextSwitchTo(state->key_context);
    state->open->pages.snapshot = scan->xs_snapshot;
    begin_search(scan);
    add_order(scan);
    if (!add_conditions(scan)) {
        mi_release(&state->core);
    }
    MemoryContextSwitchTo(caller);
    state->started = true;
}

static bool fetch(IndexScanDesc scan, MiHit* hit) {
    ScanState* state = scan->opaque;

    mi_index_ready(state->open);
    if (!state->started) {
        start(scan);
    }
    if (state->core == NULL) {
        return false;
    }
    mi_check(mi_scan_next(state->core, hit), scan->indexRelation);
    state->fetched += hit->found;
    return hit->found;
}

/*
 * The core orders by one distance, exactly. Our own paths have no second, but another extension's
 * hook may make one. The executor is then given the lowest possible bound, and sorts the ties
 * itself.
 */
bool mi_get_tuple(IndexScanDesc scan, ScanDirection direction) {
    ScanState* state = scan->opaque;
    MiHit hit;

    if (!fetch(scan, &hit)) {
        return false;
    }
    mi_unpack_tid(hit.tid, &scan->xs_heaptid);
    scan->xs_recheck = state->recheck;
    scan->xs_recheckorderby = state->order + 1 < scan->numberOfOrderBys;
    for (int i = 0; i < scan->numberOfOrderBys; i++) {
        double exact = state->negated ? -hit.distance : hit.distance;

        scan->xs_orderbynulls[i] = i < state->order || isnan(hit.distance);
        scan->xs_orderbyvals[i] =
            Float8GetDatum(i == state->order ? exact : -get_float8_infinity());
    }
    return true;
}

int64 mi_get_bitmap(IndexScanDesc scan, TIDBitmap* bitmap) {
    int64 count = 0;
    MiHit hit;

    for (; fetch(scan, &hit); count++) {
        ItemPointerData tid;

        mi_unpack_tid(hit.tid, &tid);
        tbm_add_tuples(bitmap, &tid, 1, ((ScanState*)scan->opaque)->recheck);
    }
    return count;
}
