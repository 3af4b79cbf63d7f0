/* The SQL functions that look inside: counters, metricidx_info() and metricidx_check(). */
#include "pg/index.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "common/pg_prng.h"
#include "funcapi.h"
#include "lib/bloomfilter.h"
#include "optimizer/plancat.h"
#include "pg/methods.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

/* The values must be those of the function's OUT parameters. */
static Datum result_row(FunctionCallInfo fcinfo, Datum* values, int count) {
    TupleDesc shape;

    if (get_call_result_type(fcinfo, NULL, &shape) != TYPEFUNC_COMPOSITE || shape->natts > count) {
        elog(ERROR, "function has an unexpected result type");
    }
    return HeapTupleGetDatum(heap_form_tuple(shape, values, palloc0(sizeof(bool) * count)));
}

PG_FUNCTION_INFO_V1(metricidx_stats);
Datum metricidx_stats(PG_FUNCTION_ARGS) {
    MiCounters counters = mi_counters();
    Datum values[] = {UInt64GetDatum(counters.distances),    UInt64GetDatum(counters.pages),
                      UInt64GetDatum(counters.dcache_hits),  UInt64GetDatum(counters.dcache_pruned),
                      UInt64GetDatum(counters.dcache_bytes), CStringGetTextDatum(mi_simd_target())};

    return result_row(fcinfo, values, lengthof(values));
}

PG_FUNCTION_INFO_V1(metricidx_stats_reset);
Datum metricidx_stats_reset(PG_FUNCTION_ARGS) {
    mi_counters_reset();
    PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(metricidx_dcache_reset);
Datum metricidx_dcache_reset(PG_FUNCTION_ARGS) {
    mi_cache_reset();
    PG_RETURN_VOID();
}

/* Locks the table before the index, as everything else does, and for the whole transaction. */
static Relation open_index(Oid oid, Relation* table) {
    Oid table_oid = IndexGetRelation(oid, true);
    Relation index;
    AclResult allowed;

    if (!OidIsValid(table_oid)) {
        ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
                errmsg("\"%s\" is not an index",
                       DatumGetCString(DirectFunctionCall1(regclassout, ObjectIdGetDatum(oid)))));
    }
    allowed = pg_class_aclcheck(table_oid, GetUserId(), ACL_SELECT);
    if (allowed != ACLCHECK_OK) {
        aclcheck_error(allowed, OBJECT_TABLE, get_rel_name(table_oid));
    }
    *table = table_open(table_oid, AccessShareLock);
    index = index_open(oid, AccessShareLock);
    if (index->rd_rel->relkind == RELKIND_PARTITIONED_INDEX) {
        ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
                errmsg("\"%s\" is a partitioned index", RelationGetRelationName(index)),
                errhint("Name its partitions, which pg_partition_tree() lists."));
    }
    if (mi_method_of(index) == NULL || index->rd_index->indrelid != table_oid) {
        ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
                errmsg("\"%s\" is not an index of metricidx", RelationGetRelationName(index)));
    }
    if (RELATION_IS_OTHER_TEMP(index) || !index->rd_index->indisvalid ||
        (RecoveryInProgress() && !RelationIsPermanent(index))) {
        ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                errmsg("cannot read index \"%s\"", RelationGetRelationName(index)),
                errdetail("It is not valid, belongs to another session, or is unlogged on a "
                          "standby."));
    }
    return index;
}

PG_FUNCTION_INFO_V1(metricidx_info);
Datum metricidx_info(PG_FUNCTION_ARGS) {
    Relation table;
    Relation index = open_index(PG_GETARG_OID(0), &table);
    MiOpenIndex* open = mi_index_open(index);
    MiSurvey found;

    open->pages.strategy = GetAccessStrategy(BAS_BULKREAD);
    mi_check(mi_index_survey(open->core, &found), index);

    Datum values[] = {
        UInt32GetDatum(found.format_version), CStringGetTextDatum(mi_method_of(index)->name),
        CStringGetTextDatum(open->metric),    CStringGetTextDatum(found.mapping),
        UInt32GetDatum(found.coordinates),    UInt32GetDatum(found.generations),
        UInt32GetDatum(found.height),         UInt64GetDatum(found.entries),
        UInt64GetDatum(found.nulls),          UInt64GetDatum(found.leaf_pages),
        UInt64GetDatum(found.inner_pages),    UInt64GetDatum(found.object_pages),
        UInt64GetDatum(found.null_pages),     UInt64GetDatum(found.free_pages),
        Float8GetDatum(found.fill),           Float8GetDatum(found.dimensionality),
        BoolGetDatum(found.reindex_advised)};

    index_close(index, NoLock);
    table_close(table, NoLock);
    return result_row(fcinfo, values, lengthof(values));
}

PG_FUNCTION_INFO_V1(metricidx_estimate);
Datum metricidx_estimate(PG_FUNCTION_ARGS) {
    Relation table;
    Relation index = open_index(PG_GETARG_OID(0), &table);
    MiRange range = {0, PG_GETARG_FLOAT8(2)};
    MiQuestion question = {.pages = RelationGetNumberOfBlocks(index),
                           .range = &range,
                           .wanted = Max(PG_GETARG_FLOAT8(1), 0)};
    MiEstimate found;
    BlockNumber pages;
    double visible;

    estimate_rel_size(RelationGetIndexPredicate(index) != NIL ? index : table, NULL, &pages,
                      &question.rows, &visible);
    mi_check(mi_index_estimate(mi_index_open(index)->core, &question, &found), index);

    Datum values[] = {Float8GetDatum(Min(found.selectivity * question.rows, question.wanted)),
                      Float8GetDatum(found.distances), Float8GetDatum(found.pages)};

    index_close(index, NoLock);
    table_close(table, NoLock);
    return result_row(fcinfo, values, lengthof(values));
}

struct MiHostCheck {
    MiOpenIndex* open;
    bloom_filter* rows;
    MemoryContext row_context;
};

void mi_host_note_fingerprint(MiHostCheck* check, uint64_t fingerprint) {
    bloom_add_element(check->rows, (unsigned char*)&fingerprint, sizeof(fingerprint));
}

static void require_row(Relation index, ItemPointer tid, Datum* values, bool* nulls, bool alive,
                        void* argument) {
    MiHostCheck* check = argument;
    MemoryContext caller = MemoryContextSwitchTo(check->row_context);
    MiDecoded decoded;
    uint64_t fingerprint;

    mi_check(mi_index_fingerprint(check->open->core, mi_pack_tid(tid),
                                  mi_index_key(check->open, values[0], nulls[0], &decoded),
                                  &fingerprint),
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

/* Whatever a snapshot from before the walk can see must turn up in the walk. */
static void check_with_table(MiOpenIndex* open, Relation table) {
    Relation index = open->pages.index;
    Snapshot snapshot = RegisterSnapshot(GetTransactionSnapshot());
    double rows = Max(index->rd_rel->reltuples, 300.0 * RelationGetNumberOfBlocks(table));
    IndexInfo* info = BuildIndexInfo(index);
    MiHostCheck check = {
        open,
        bloom_create((int64)rows + 1, maintenance_work_mem, pg_prng_uint64(&pg_global_prng_state)),
        AllocSetContextCreate(CurrentMemoryContext, "metricidx row", ALLOCSET_DEFAULT_SIZES)};

    if (IsolationUsesXactSnapshot() && index->rd_index->indcheckxmin &&
        !TransactionIdPrecedes(HeapTupleHeaderGetXmin(index->rd_indextuple->t_data),
                               snapshot->xmin)) {
        ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
                errmsg("index \"%s\" is newer than the transaction's snapshot",
                       RelationGetRelationName(index)));
    }
    mi_check(mi_index_check(open->core, &check), index);
    info->ii_Concurrent = true; /* scan with the snapshot */
    table_index_build_scan(table, index, info, true, false, require_row, &check,
                           table_beginscan_strat(table, snapshot, 0, NULL, true, true));
    UnregisterSnapshot(snapshot);
    bloom_free(check.rows);
}

/*
 * Index expressions and a user's metric run with the lesser of two sets of rights. A caller who has
 * the owner's rights takes the owner's role, as in a build, so the owner's code gains nothing. Any
 * other caller keeps their own, or their search_path could choose the code that the owner runs.
 */
PG_FUNCTION_INFO_V1(metricidx_check);
Datum metricidx_check(PG_FUNCTION_ARGS) {
    Relation table;
    Relation index = open_index(PG_GETARG_OID(0), &table);
    MiOpenIndex* open = mi_index_open(index);
    int nesting = NewGUCNestLevel();
    Oid owner = table->rd_rel->relowner;
    Oid user;
    int security;

    GetUserIdAndSecContext(&user, &security);
    SetUserIdAndSecContext(has_privs_of_role(user, owner) ? owner : user,
                           security | SECURITY_RESTRICTED_OPERATION);
    mi_index_ready(open);
    if (PG_GETARG_BOOL(1)) {
        check_with_table(open, table);
    } else {
        mi_check(mi_index_check(open->core, NULL), index);
    }
    AtEOXact_GUC(false, nesting);
    SetUserIdAndSecContext(user, security);
    index_close(index, NoLock);
    table_close(table, NoLock);
    PG_RETURN_VOID();
}
