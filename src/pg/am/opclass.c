#include "pg/am/opclass.h"

#include "access/amapi.h"
#include "access/amvalidate.h"
#include "access/htup_details.h"
#include "access/stratnum.h"
#include "catalog/dependency.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_amproc.h"
#include "catalog/pg_opclass.h"
#include "catalog/pg_opfamily.h"
#include "catalog/pg_type.h"
#include "pg/distance/function.h"
#include "pg/distance/known.h"
#include "pg/distance/wrapper.h"
#include "pg/planner/scan_keys.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

Oid mi_distance_operator(Oid family, Oid type, Oid centre_type) {
    return get_opfamily_member(family, type, centre_type, MI_DISTANCE_STRATEGY);
}

Oid mi_derived_operator(Oid family, int strategy) {
    return get_opfamily_member(family, ANYELEMENTOID, RECORDOID, (int16)strategy);
}

static PGFunction address_of(Oid function) {
    FmgrInfo info;

    fmgr_info(function, &info);
    return info.fn_addr;
}

/* These return what is wrong with a member, or NULL. */

static const char* fault_of_function(Form_pg_amproc member) {
    Oid type = member->amproclefttype;
    Oid* arguments;
    int count;
    Oid result = get_func_signature(member->amproc, &arguments, &count);

    if (member->amprocnum < 1 || member->amprocnum > MI_PROCS) {
        return "an invalid support number";
    }
    if (member->amprocrighttype != type || mi_validate_function(member->amproc) != NULL ||
        arguments[0] != type || (member->amprocnum == MI_DISTANCE_PROC && result != FLOAT8OID)) {
        return "a wrong signature or volatility";
    }
    if (member->amprocnum == MI_DISTANCE_PROC &&
        (address_of(member->amproc) == metricidx_registered) !=
            OidIsValid(get_opfamily_proc(member->amprocfamily, type, type, MI_USER_PROC))) {
        return "no matching user's function";
    }
    return NULL;
}

static const char* fault_of_operator(Form_pg_amop member) {
    Oid function = get_opcode(member->amopopr);
    bool orders =
        member->amopstrategy == MI_DISTANCE_STRATEGY || member->amopstrategy == MI_ORDER_STRATEGY;
    Oid floats = lookup_type_cache(FLOAT8OID, TYPECACHE_BTREE_OPFAMILY)->btree_opf;
    Oid distance;

    if (member->amopstrategy < 1 || member->amopstrategy > MI_STRATEGIES) {
        return "an invalid strategy number";
    }
    if (member->amopsortfamily != (orders ? floats : InvalidOid)) {
        return "an invalid ORDER BY specification";
    }
    if (!check_amop_signature(member->amopopr, orders ? FLOAT8OID : BOOLOID, member->amoplefttype,
                              member->amoprighttype)) {
        return "a wrong signature";
    }
    if (member->amopstrategy >= MI_FIRST_FILTER_STRATEGY) {
        Oid usual = lookup_type_cache(member->amoplefttype, TYPECACHE_BTREE_OPFAMILY)->btree_opf;
        int comparison = get_op_opfamily_strategy(member->amopopr, usual) - BTLessStrategyNumber;

        return member->amopstrategy == MI_FIRST_FILTER_STRATEGY + comparison
                   ? NULL
                   : "another comparison than its strategy's";
    }
    if (member->amopstrategy != MI_DISTANCE_STRATEGY) {
        PGFunction expected = orders ? metricidx_ordered : metricidx_within;

        if (address_of(function) != expected) {
            return "a function that the index does not implement";
        }
        return NULL;
    }
    distance = get_opfamily_proc(member->amopfamily, member->amoplefttype, member->amoplefttype,
                                 MI_DISTANCE_PROC);
    if (function != distance &&
        (mi_builtin_of(function) == NULL || mi_builtin_of(function) != mi_builtin_of(distance))) {
        return "another distance than its support function's";
    }
    return NULL;
}

/* Returns whether the subject is sound, which a `fault` of NULL says. */
static bool report(Form_pg_opclass opclass, const char* subject, const char* fault) {
    if (fault != NULL) {
        ereport(INFO, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
                errmsg("operator class \"%s\" is invalid: %s has %s", NameStr(opclass->opcname),
                       subject, fault));
    }
    return fault == NULL;
}

bool mi_validate(Oid opclass_oid) {
    HeapTuple tuple = SearchSysCacheCopy1(CLAOID, ObjectIdGetDatum(opclass_oid));
    Form_pg_opclass opclass;
    const MiBuiltin* builtin;
    CatCList* members;
    Oid family;
    Oid type;
    bool valid = true;

    if (!HeapTupleIsValid(tuple)) {
        elog(ERROR, "cache lookup failed for operator class %u", opclass_oid);
    }
    opclass = (Form_pg_opclass)GETSTRUCT(tuple);
    family = opclass->opcfamily;
    type = opclass->opcintype;

    members = SearchSysCacheList1(AMPROCNUM, ObjectIdGetDatum(family));
    for (int i = 0; i < members->n_members; i++) {
        Form_pg_amproc member = (Form_pg_amproc)GETSTRUCT(&members->members[i]->tuple);

        valid &= report(opclass, format_procedure(member->amproc), fault_of_function(member));
    }
    ReleaseCatCacheList(members);

    members = SearchSysCacheList1(AMOPSTRATEGY, ObjectIdGetDatum(family));
    for (int i = 0; i < members->n_members; i++) {
        Form_pg_amop member = (Form_pg_amop)GETSTRUCT(&members->members[i]->tuple);

        valid &= report(opclass, format_operator(member->amopopr), fault_of_operator(member));
    }
    ReleaseCatCacheList(members);

    if (!OidIsValid(get_opfamily_proc(family, type, type, MI_DISTANCE_PROC))) {
        if (OidIsValid(
                get_opfamily_member(family, type, type, (int16)mi_filter_strategy(MI_EQUAL)))) {
            return valid; /* a class for filters alone */
        }
        valid = report(opclass, "it", "no distance function");
    }
    /* pgvector's operators are scores, which no class lists. */
    builtin = mi_builtin_of(get_opfamily_proc(family, type, type, MI_DISTANCE_PROC));
    if (!OidIsValid(mi_distance_operator(family, type, type)) &&
        (builtin == NULL || !mi_is_pgvector(&builtin->codec))) {
        valid = report(opclass, "it", "no distance operator");
    }
    return valid;
}

static void depend(Oid catalog, Oid object, Oid function, DependencyType kind) {
    ObjectAddress dependent = {catalog, object, 0};
    ObjectAddress referenced = {ProcedureRelationId, function, 0};

    recordDependencyOn(&dependent, &referenced, kind);
}

/*
 * Lets DROP FUNCTION ... CASCADE remove a whole registered metric. A dump does not hold these
 * dependencies, but its restore creates the classes, and so comes here again.
 */
void mi_adjust_members(Oid family, Oid opclass, List* operators, List* functions) {
    Oid wrapper = InvalidOid;
    Oid function = InvalidOid;
    ListCell* cell;

    foreach (cell, functions) {
        const OpFamilyMember* member = lfirst(cell);

        if (member->number == MI_DISTANCE_PROC) {
            wrapper = member->object;
        } else if (member->number == MI_USER_PROC) {
            function = member->object;
        }
    }
    if (OidIsValid(opclass) && OidIsValid(function) && mi_is_wrapper(wrapper)) {
        depend(ProcedureRelationId, wrapper, function, DEPENDENCY_NORMAL);
        depend(OperatorFamilyRelationId, family, wrapper, DEPENDENCY_AUTO);
    }
}
