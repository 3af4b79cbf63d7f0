#include "pg/executor/key_identity.h"

#include "catalog/namespace.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "utils/memutils.h"

/* A key that has been forgotten gets a new number, and so starts with a cold cache. */
#define KEYS_REMEMBERED 64

typedef struct KnownKey {
    uint64 number; /* 0 if the entry is vacant */
    uint64 last_used;
    MemoryContext context;
    Node* key; /* over range table entry 1, and an expression together with its search path */
    Oid function;
    Oid collation;
} KnownKey;

static KnownKey known_keys[KEYS_REMEMBERED];
static uint64 uses = 0;

bool mi_key_is_column(Expr* key) {
    while (IsA(key, RelabelType)) {
        key = ((RelabelType*)key)->arg;
    }
    return IsA(key, Var);
}

/*
 * A system column can change with no change of the page's version. A conversion through text counts
 * as immutable, but may follow a setting such as bytea_output.
 */
static bool reads_more_than_columns(Node* node, void* unused) {
    if (node == NULL) {
        return false;
    }
    if (IsA(node, Var)) {
        return ((Var*)node)->varattno <= 0;
    }
    if (IsA(node, Param) || IsA(node, SubPlan) || IsA(node, AlternativeSubPlan) ||
        IsA(node, CoerceViaIO)) {
        return true;
    }
    return expression_tree_walker(node, reads_more_than_columns, unused);
}

static void remember(KnownKey* entry, Node* key, Oid function, Oid collation) {
    MemoryContext caller;

    entry->number = 0;
    if (entry->context == NULL) {
        entry->context =
            AllocSetContextCreate(TopMemoryContext, "metricidx key", ALLOCSET_SMALL_SIZES);
    }
    MemoryContextReset(entry->context);
    caller = MemoryContextSwitchTo(entry->context);
    entry->key = copyObject(key);
    MemoryContextSwitchTo(caller);
    entry->function = function;
    entry->collation = collation;
    entry->last_used = uses;
    entry->number = uses;
}

uint64 mi_key_identity(Expr* key, Index relid, Oid function, Oid collation) {
    Node* normal = (Node*)copyObject(key);
    KnownKey* oldest = &known_keys[0];

    if (reads_more_than_columns(normal, NULL) || contain_mutable_functions(normal)) {
        return 0;
    }
    ChangeVarNodes(normal, (int)relid, 1, 0);
    if (!mi_key_is_column(key)) {
        normal = (Node*)list_make2(normal, fetch_search_path(true));
    }
    uses++;
    for (KnownKey* entry = known_keys; entry < known_keys + KEYS_REMEMBERED; entry++) {
        if (entry->number != 0 && entry->function == function && entry->collation == collation &&
            equal(entry->key, normal)) {
            entry->last_used = uses;
            return entry->number;
        }
        if (entry->last_used < oldest->last_used) {
            oldest = entry;
        }
    }
    remember(oldest, normal, function, collation);
    return oldest->number;
}
