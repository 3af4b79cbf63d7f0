/* Calls that differ between versions of PostgreSQL. */
#ifndef METRICIDX_COMPAT_H
#define METRICIDX_COMPAT_H

#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"
#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

/* `role` may be ACL_ID_PUBLIC. */
static inline bool mi_may_execute(Oid function, Oid role) {
#if PG_VERSION_NUM >= 160000
    return object_aclcheck(ProcedureRelationId, function, role, ACL_EXECUTE) == ACLCHECK_OK;
#else
    return pg_proc_aclcheck(function, role, ACL_EXECUTE) == ACLCHECK_OK;
#endif
}

static inline bool mi_owns_relation(Oid relation) {
#if PG_VERSION_NUM >= 160000
    return object_ownercheck(RelationRelationId, relation, GetUserId());
#else
    return pg_class_ownercheck(relation, GetUserId());
#endif
}

#if PG_VERSION_NUM >= 170000
#define mi_in_autovacuum_worker() AmAutoVacuumWorkerProcess()
#else
#define mi_in_autovacuum_worker() IsAutoVacuumWorkerProcess()
#endif

#if PG_VERSION_NUM >= 160000
#define mi_file_of(relation) ((relation)->rd_locator)
#define mi_file_number_of(relation) ((relation)->rd_locator.relNumber)
#else
#define mi_file_of(relation) ((relation)->rd_node)
#define mi_file_number_of(relation) ((relation)->rd_node.relNode)
#endif

#if PG_VERSION_NUM >= 180000
#define mi_pathkey_descends(pathkey) ((pathkey)->pk_cmptype == COMPARE_GT)
#define pg_attribute_noreturn() __attribute__((noreturn))
#else
#define mi_pathkey_descends(pathkey) ((pathkey)->pk_strategy == BTGreaterStrategyNumber)
#endif

#endif
