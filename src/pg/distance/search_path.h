/*
 * The search_path for code that runs on rows which its caller may have no right to see. It follows
 * from the catalog alone, so that no caller can choose the code, and so that names mean the same in
 * every session, in a restore and in autovacuum.
 */
#ifndef METRICIDX_SEARCH_PATH_H
#define METRICIDX_SEARCH_PATH_H

#include "pg/host/errors.h"

#include "nodes/pg_list.h"

/*
 * Returns a path for code of `owner`, in the current memory context: pg_catalog, the `preferred`
 * schemas, public, and then by name the other schemas that the owner can trust. Those are the ones
 * in which only superusers, the database's owner and roles with the owner's rights can create.
 */
extern char* mi_search_path_for(Oid owner, List* preferred);

/*
 * While this is set, paths leave out even preferred schemas and public unless they can be trusted.
 * That is for code which runs with more rights than the user who started it has. Returns the
 * earlier state.
 */
extern bool mi_require_trusted_schemas(bool required);

/* The schema of metricidx's own functions, or InvalidOid. */
extern Oid mi_extension_schema(void);

/* Changes whenever a path may have. */
extern uint64 mi_search_path_epoch;

/*
 * Sets the path until AtEOXact_GUC() is called with the result, or the transaction aborts. Settings
 * that would show a query's parameters to the client are turned off for as long.
 */
extern int mi_enter_search_path(const char* path);

/* The schemas that a short path names. */
typedef struct MiSchemas {
    int count;
    Oid oids[8];
} MiSchemas;

extern void mi_current_schemas(MiSchemas* out);

/* Whether entering the path that gave these schemas would change nothing. */
extern bool mi_is_on_search_path(const MiSchemas* schemas);

extern void mi_search_path_initialize(void);

#endif
