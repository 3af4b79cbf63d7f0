#include "pg/distance/wrapper.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_amproc.h"
#include "pg/am/opclass.h"
#include "pg/distance/function.h"
#include "pg/distance/known.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/syscache.h"

bool mi_is_wrapper(Oid function) {
    return mi_is_symbol(function, "metricidx", "metricidx_registered");
}

/* An operator class links the two functions, in a way that survives a dump. */
static Oid find_function_behind(Oid wrapper) {
    Relation catalog = table_open(AccessMethodProcedureRelationId, AccessShareLock);
    SysScanDesc scan;
    ScanKeyData key;
    HeapTuple tuple;
    Oid found = InvalidOid;

    ScanKeyInit(&key, Anum_pg_amproc_amproc, BTEqualStrategyNumber, F_OIDEQ,
                ObjectIdGetDatum(wrapper));
    scan = systable_beginscan(catalog, InvalidOid, false, NULL, 1, &key);
    while (!OidIsValid(found) && HeapTupleIsValid(tuple = systable_getnext(scan))) {
        Form_pg_amproc member = (Form_pg_amproc)GETSTRUCT(tuple);

        found = get_opfamily_proc(member->amprocfamily, member->amproclefttype,
                                  member->amprocrighttype, MI_USER_PROC);
    }
    systable_endscan(scan);
    table_close(catalog, AccessShareLock);
    return found;
}

/* The last answer is kept, as finding one reads a whole catalog. */
Oid mi_function_behind(Oid wrapper, bool missing_ok) {
    static Oid last_wrapper = InvalidOid;
    static Oid last_found = InvalidOid;
    static uint64 last_epoch = 0;
    uint64 epoch = mi_function_epoch;

    if (wrapper != last_wrapper || epoch != last_epoch) {
        last_found = find_function_behind(wrapper);
        last_wrapper = wrapper;
        last_epoch = epoch;
    }
    if (!OidIsValid(last_found) && !missing_ok) {
        ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                errmsg("the operator classes of metric function %s have been dropped",
                       get_func_name(wrapper)),
                errhint("Register the metric again."));
    }
    return last_found;
}

PG_FUNCTION_INFO_V1(metricidx_registered);
Datum metricidx_registered(PG_FUNCTION_ARGS) {
    FmgrInfo* flinfo = fcinfo->flinfo;

    if (flinfo->fn_extra == NULL) {
        MemoryContext caller = MemoryContextSwitchTo(flinfo->fn_mcxt);
        MiMetricSpec metric;
        MiCodec codec;

        mi_function_open(mi_function_behind(flinfo->fn_oid, false), PG_GET_COLLATION(), &metric,
                         &codec);
        flinfo->fn_extra = metric.function;
        MemoryContextSwitchTo(caller);
    }
    PG_RETURN_FLOAT8(mi_function_call(flinfo->fn_extra, PG_GETARG_DATUM(0), PG_GETARG_DATUM(1)));
}
