/* Calls that differ between versions of PostgreSQL. */
#ifndef METRICIDX_COMPAT_H
#define METRICIDX_COMPAT_H

#include "postgres.h"

#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"

static inline void mi_require_execute(Oid function) {
#if PG_VERSION_NUM >= 160000
    AclResult result = object_aclcheck(ProcedureRelationId, function, GetUserId(), ACL_EXECUTE);
#else
    AclResult result = pg_proc_aclcheck(function, GetUserId(), ACL_EXECUTE);
#endif

    if (result != ACLCHECK_OK) {
        aclcheck_error(result, OBJECT_FUNCTION, get_func_name(function));
    }
}

#if PG_VERSION_NUM >= 160000
#define mi_file_of(relation) ((relation)->rd_locator)
#else
#define mi_file_of(relation) ((relation)->rd_node)
#endif

#if PG_VERSION_NUM >= 180000
#define mi_pathkey_descends(pathkey) ((pathkey)->pk_cmptype == COMPARE_GT)
#define pg_attribute_noreturn() __attribute__((noreturn))
#else
#define mi_pathkey_descends(pathkey) ((pathkey)->pk_strategy == BTGreaterStrategyNumber)
#endif

#endif
