/* metricidx_check(). */
#include "pg/am/inspect.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "catalog/pg_type.h"
#include "common/pg_prng.h"
#include "lib/bloomfilter.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "pg/am/columns.h"
#include "pg/am/index.h"
#include "pg/host/rows.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

/* The filter is sized for a full table of the smallest rows, as statistics may be stale. */
#define MOST_ROWS_PER_PAGE 300.0

/* The fingerprints of the index's rows, among which each row of the table must be. */
struct MiHostCheck {
    MiOpenIndex* open;
    bloom_filter* rows;
    MemoryContext row_context;
    bool with_keys;
};

void mi_host_note_fingerprint(MiHostCheck* check, uint64_t fingerprint) {
    bloom_add_element(check->rows, (unsigned char*)&fingerprint, sizeof(fingerprint));
}

static void require_row(Relation index, ItemPointer tid, Datum* values, bool* nulls, bool alive,
                        void* argument) {
    MiHostCheck* check = argument;
    MemoryContext caller = MemoryContextSwitchTo(check->row_context);
    MiDecoded decoded;
    MiEntry entry = mi_index_entry(check->open, tid, values, nulls, &decoded);
    uint64_t fingerprint;

    mi_check(mi_index_fingerprint(check->open->core, &entry, check->with_keys, &fingerprint),
             index);
    if (bloom_lacks_element(check->rows, (unsigned char*)&fingerprint, sizeof(fingerprint))) {
        ereport(
            ERROR, errcode(ERRCODE_INDEX_CORRUPTED),
            errmsg("index \"%s\" is corrupt: it lacks the row at item %u in block %u of its table",
                   RelationGetRelationName(index), ItemPointerGetOffsetNumber(tid),
                   ItemPointerGetBlockNumber(tid)),
            errhint("REINDEX it."));
    }
    MemoryContextSwitchTo(caller);
    MemoryContextReset(check->row_context);
}

/*
 * Equal rows can differ in their bytes, as a field may be compressed in the table and not in the
 * value that was indexed.
 */
static bool contains_rows(Oid type) {
    Oid base = getBaseType(type);

    if (type_is_multirange(base)) {
        return contains_rows(get_multirange_range(base));
    }
    if (type_is_range(base)) {
        return contains_rows(get_range_subtype(base));
    }
    if (OidIsValid(get_element_type(base))) {
        return contains_rows(get_element_type(base));
    }
    return type_is_rowtype(base);
}

/*
 * An index's expressions or predicate. The relation cache's copy will not do: its functions were
 * inlined under the search_path of whichever statement needed it first.
 */
static Node* planned_afresh(Relation index, AttrNumber column) {
    bool null;
    Datum stored = SysCacheGetAttr(INDEXRELID, index->rd_indextuple, column, &null);
    Node* planned;

    if (null) {
        return NULL;
    }
    planned = eval_const_expressions(NULL, stringToNode(TextDatumGetCString(stored)));
    fix_opfuncids(planned);
    return planned;
}

static IndexInfo* index_info_of(Relation index) {
    IndexInfo* info = BuildIndexInfo(index);
    Node* predicate = planned_afresh(index, Anum_pg_index_indpred);

    info->ii_Expressions = (List*)planned_afresh(index, Anum_pg_index_indexprs);
    info->ii_Predicate = make_ands_implicit((Expr*)predicate);
    info->ii_Concurrent = true; /* scan with the snapshot */
    return info;
}

/* Whatever a snapshot from before the walk can see must turn up in the walk. */
static void check_with_table(MiOpenIndex* open, Relation table, MiHostRows* table_rows) {
    Relation index = open->pages.index;
    Snapshot snapshot = RegisterSnapshot(GetTransactionSnapshot());
    double rows =
        Max(index->rd_rel->reltuples, MOST_ROWS_PER_PAGE * RelationGetNumberOfBlocks(table));
    IndexInfo* info = index_info_of(index);
    MiHostCheck check = {
        open,
        bloom_create((int64)rows + 1, maintenance_work_mem, pg_prng_uint64(&pg_global_prng_state)),
        AllocSetContextCreate(CurrentMemoryContext, "metricidx row", ALLOCSET_DEFAULT_SIZES),
        !contains_rows(index->rd_opcintype[mi_key_column(index)])};

    if (IsolationUsesXactSnapshot() && index->rd_index->indcheckxmin &&
        !TransactionIdPrecedes(HeapTupleHeaderGetXmin(index->rd_indextuple->t_data),
                               snapshot->xmin)) {
        ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
                errmsg("index \"%s\" is newer than the transaction's snapshot",
                       RelationGetRelationName(index)));
    }
    mi_check(mi_index_check(open->core, table_rows, &check, check.with_keys), index);
    table_index_build_scan(table, index, info, true, false, require_row, &check,
                           table_beginscan_strat(table, snapshot, 0, NULL, true, true));
    UnregisterSnapshot(snapshot);
    bloom_free(check.rows);
}

static Datum check_index(Relation index, Relation table, FunctionCallInfo fcinfo) {
    MiOpenIndex* open = mi_index_open(index);
    MiHostRows rows = {.table = RelationGetRelid(table)};
    bool with_table = PG_GETARG_BOOL(1);

    mi_index_retest(open);
    if (with_table) {
        check_with_table(open, table, &rows);
    } else {
        mi_check(mi_index_check(open->core, &rows, NULL, false), index);
    }
    PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(metricidx_check);
Datum metricidx_check(PG_FUNCTION_ARGS) {
    return mi_run_as_owner(check_index, AccessShareLock, fcinfo);
}
