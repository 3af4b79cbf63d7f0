/* The SQL functions that look inside: counters, metricidx_info() and metricidx_estimate(). */
#include "pg/am/inspect.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xlog.h"
#include "catalog/index.h"
#include "funcapi.h"
#include "optimizer/plancat.h"
#include "pg/am/handler.h"
#include "pg/am/index.h"
#include "pg/distance/search_path.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/rel.h"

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
    uint64 bytes = counters.pivot_bytes + counters.sketch_bytes + counters.replay_bytes;
    Datum values[] = {UInt64GetDatum(counters.distances),
                      UInt64GetDatum(counters.pages),
                      UInt64GetDatum(counters.dcache_hits),
                      UInt64GetDatum(counters.dcache_pruned),
                      UInt64GetDatum(bytes),
                      CStringGetTextDatum(mi_simd_target())};

    return result_row(fcinfo, values, lengthof(values));
}

PG_FUNCTION_INFO_V1(metricidx_dcache_stats);
Datum metricidx_dcache_stats(PG_FUNCTION_ARGS) {
    MiCounters counters = mi_counters();
    Datum values[] = {
        UInt64GetDatum(counters.index_replays), UInt64GetDatum(counters.pages_read),
        UInt64GetDatum(counters.pages_bounded), UInt64GetDatum(counters.pages_replayed),
        UInt64GetDatum(counters.pages_learned), UInt64GetDatum(counters.pivot_bytes),
        UInt64GetDatum(counters.sketch_bytes),  UInt64GetDatum(counters.replay_bytes)};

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

/* Locks the table before the index, as everything else does. */
static Relation open_named_index(Oid oid, LOCKMODE lock, Relation* table) {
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
    *table = table_open(table_oid, lock);
    index = index_open(oid, lock);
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

/*
 * Index expressions and a user's metric run as the table's owner, as they do in a build. They see
 * every row, so a caller who lacks the owner's rights must not choose them by a search_path.
 */
Datum mi_run_as_owner(MiIndexWork work, LOCKMODE lock, FunctionCallInfo fcinfo) {
    Relation table;
    Relation index = open_named_index(PG_GETARG_OID(0), lock, &table);
    Oid owner = table->rd_rel->relowner;
    bool not_owner = !has_privs_of_role(GetUserId(), owner);
    bool was_required = mi_require_trusted_schemas(not_owner);
    volatile Datum result = 0;
    Oid user;
    int security;

    GetUserIdAndSecContext(&user, &security);
    PG_TRY();
    {
        int settings = NewGUCNestLevel();

        if (not_owner) {
            mi_enter_search_path(
                mi_search_path_for(owner, list_make1_oid(RelationGetNamespace(table))));
        }
        SetUserIdAndSecContext(owner, security | SECURITY_RESTRICTED_OPERATION);
        result = work(index, table, fcinfo);
        AtEOXact_GUC(false, settings);
    }
    PG_FINALLY();
    { mi_require_trusted_schemas(was_required); }
    PG_END_TRY();
    SetUserIdAndSecContext(user, security);
    index_close(index, NoLock);
    table_close(table, NoLock);
    return result;
}

PG_FUNCTION_INFO_V1(metricidx_info);
Datum metricidx_info(PG_FUNCTION_ARGS) {
    Relation table;
    Relation index = open_named_index(PG_GETARG_OID(0), AccessShareLock, &table);
    MiOpenIndex* open = mi_index_open(index);
    MiIndexStats found;

    open->pages.strategy = GetAccessStrategy(BAS_BULKREAD);
    mi_check(mi_index_stats(open->core, &found), index);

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
    Relation index = open_named_index(PG_GETARG_OID(0), AccessShareLock, &table);
    MiCostRequest request = {.pages = RelationGetNumberOfBlocks(index),
                             .has_radius = true,
                             .comparison = MI_LESS_OR_EQUAL,
                             .radius = PG_GETARG_FLOAT8(2),
                             .wanted = Max(PG_GETARG_FLOAT8(1), 0),
                             .filtered = {1, 1}};
    MiEstimate found;
    BlockNumber pages;
    double visible;

    estimate_rel_size(RelationGetIndexPredicate(index) != NIL ? index : table, NULL, &pages,
                      &request.rows, &visible);
    mi_check(mi_index_estimate(mi_index_open(index)->core, &request, &found), index);

    Datum values[] = {Float8GetDatum(Min(found.selectivity * request.rows, request.wanted)),
                      Float8GetDatum(found.distances), Float8GetDatum(found.pages)};

    index_close(index, NoLock);
    table_close(table, NoLock);
    return result_row(fcinfo, values, lengthof(values));
}
