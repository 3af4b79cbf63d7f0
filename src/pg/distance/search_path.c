#include "pg/distance/search_path.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/catalog.h"
#include "catalog/namespace.h"
#include "catalog/pg_am.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_namespace.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

/* Every look-up of a name walks the path, and a database can have a schema for each tenant. */
#define MOST_OTHER_SCHEMAS 32

uint64 mi_search_path_epoch = 1;

static bool trusted_only = false;

/* The last answer of trusted_schemas(), as every statement with a registered metric asks. */
static List* last_trusted = NIL;
static Oid last_owner = InvalidOid;
static uint64 last_epoch = 0;

static void forget_paths(Datum argument, int cache, uint32 hash) {
    mi_search_path_epoch++;
}

void mi_search_path_initialize(void) {
    CacheRegisterSyscacheCallback(NAMESPACEOID, forget_paths, 0);
    CacheRegisterSyscacheCallback(AUTHOID, forget_paths, 0);
    CacheRegisterSyscacheCallback(AUTHMEMROLEMEM, forget_paths, 0);
}

bool mi_require_trusted_schemas(bool required) {
    bool before = trusted_only;

    if (before != required) {
        trusted_only = required;
        mi_search_path_epoch++;
    }
    return before;
}

/* has_privs_of_role() holds for every superuser. */
static bool is_trusted_role(Oid role, Oid owner) {
    return role != ACL_ID_PUBLIC &&
           (has_privs_of_role(role, owner) || has_privs_of_role(role, ROLE_PG_DATABASE_OWNER));
}

static bool is_trusted_schema(Oid schema, Oid owner) {
    HeapTuple tuple = SearchSysCache1(NAMESPACEOID, ObjectIdGetDatum(schema));
    bool trusted;
    bool null;
    Datum rights;

    if (!HeapTupleIsValid(tuple)) {
        return false;
    }
    trusted = is_trusted_role(((Form_pg_namespace)GETSTRUCT(tuple))->nspowner, owner);
    rights = SysCacheGetAttr(NAMESPACEOID, tuple, Anum_pg_namespace_nspacl, &null);
    if (trusted && !null) {
        Acl* acl = DatumGetAclP(rights);

        for (int i = 0; trusted && i < ACL_NUM(acl); i++) {
            AclItem grant = ACL_DAT(acl)[i];

            trusted = (ACLITEM_GET_PRIVS(grant) & ACL_CREATE) == 0 ||
                      is_trusted_role(grant.ai_grantee, owner);
        }
    }
    ReleaseSysCache(tuple);
    return trusted;
}

/* In order of name, which unlike an OID survives a restore. */
static List* find_trusted_schemas(Oid owner) {
    Relation catalog = table_open(NamespaceRelationId, AccessShareLock);
    Relation by_name = index_open(NamespaceNameIndexId, AccessShareLock);
    SysScanDesc scan = systable_beginscan_ordered(catalog, by_name, NULL, 0, NULL);
    List* found = NIL;
    HeapTuple tuple;

    while (list_length(found) < MOST_OTHER_SCHEMAS &&
           HeapTupleIsValid(tuple = systable_getnext_ordered(scan, ForwardScanDirection))) {
        Form_pg_namespace schema = (Form_pg_namespace)GETSTRUCT(tuple);

        if (!IsReservedName(NameStr(schema->nspname)) &&
            strcmp(NameStr(schema->nspname), "information_schema") != 0 &&
            is_trusted_schema(schema->oid, owner)) {
            found = lappend_oid(found, schema->oid);
        }
    }
    systable_endscan_ordered(scan);
    index_close(by_name, AccessShareLock);
    table_close(catalog, AccessShareLock);
    return found;
}

static List* trusted_schemas(Oid owner) {
    if (last_owner != owner || last_epoch != mi_search_path_epoch) {
        uint64 epoch = mi_search_path_epoch;
        List* found = find_trusted_schemas(owner);
        MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);
        List* kept = list_copy(found);

        MemoryContextSwitchTo(caller);
        list_free(last_trusted);
        last_trusted = kept;
        last_owner = owner;
        last_epoch = epoch;
    }
    return last_trusted;
}

char* mi_search_path_for(Oid owner, List* preferred) {
    List* schemas = list_make1_oid(PG_CATALOG_NAMESPACE);
    StringInfoData path;
    ListCell* cell;

    foreach (cell, lappend_oid(list_copy(preferred), get_namespace_oid("public", true))) {
        if (!trusted_only || is_trusted_schema(lfirst_oid(cell), owner)) {
            schemas = list_append_unique_oid(schemas, lfirst_oid(cell));
        }
    }
    initStringInfo(&path);
    foreach (cell, list_concat_unique_oid(schemas, trusted_schemas(owner))) {
        const char* name = get_namespace_name(lfirst_oid(cell));

        if (name != NULL) {
            appendStringInfo(&path, "%s, ", quote_identifier(name));
        }
    }
    /* Left out, the caller's temporary schema would come first. */
    appendStringInfoString(&path, "pg_temp");
    return path.data;
}

/* The extension can be moved, but its access methods have no schema. */
Oid mi_extension_schema(void) {
    Oid handler = GetSysCacheOid1(AMNAME, Anum_pg_am_amhandler, CStringGetDatum("spbtree"));

    return OidIsValid(handler) ? get_func_namespace(handler) : InvalidOid;
}

static void set_locally(const char* setting, const char* value) {
    set_config_option(setting, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
}

int mi_enter_search_path(const char* path) {
    int level = NewGUCNestLevel();

    set_locally("search_path", path);
    if (Debug_print_plan) {
        set_locally("debug_print_plan", "off");
    }
    return level;
}

void mi_current_schemas(MiSchemas* out) {
    out->count = fetch_search_path_array(out->oids, lengthof(out->oids));
}

/* The schemas leave out a temporary one, which the caller's path would search first. */
bool mi_is_on_search_path(const MiSchemas* schemas) {
    MiSchemas current;
    Oid temporary;
    Oid temporary_toast;

    GetTempNamespaceState(&temporary, &temporary_toast);
    mi_current_schemas(&current);
    return !OidIsValid(temporary) && !Debug_print_plan && current.count == schemas->count &&
           current.count <= (int)lengthof(current.oids) &&
           memcmp(current.oids, schemas->oids, current.count * sizeof(Oid)) == 0;
}
