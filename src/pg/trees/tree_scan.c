/* The support functions by which SP-GiST searches. */
#include "pg/trees/tree_class.h"

#include "access/skey.h"
#include "access/spgist.h"
#include "pg/am/opclass.h"
#include "pg/planner/scan_keys.h"
#include "utils/builtins.h"
#include "utils/float.h"
#include "utils/lsyscache.h"

/* The core's balls are the orderings that have a centre, and then the conditions. */
typedef struct Search {
    MiTreeSearch* core;
    int balls;
    bool matches_nothing;
    bool* has_centre; /* for each ordering */
} Search;

/* The server's traversal value. The search is made at the root, and handed down. */
typedef struct Queued {
    Search* search;
    double state[FLEXIBLE_ARRAY_MEMBER];
} Queued;

static MiDerived read_key(const MiTreeClass* own, ScanKey key) {
    return mi_read_scan_key(key, &(MiKeyClass){own->family, own->type, own->distance, NULL});
}

static void add_ball(const MiTreeClass* own, Search* search, const MiDerived* key, bool orders) {
    MiFunctionSpec function = mi_function_spec(key);
    MiDecoded centre;

    mi_check(
        mi_tree_search_add(search->core, &function, mi_decode(&own->codec, key->centre, &centre),
                           orders ? NULL : &key->comparison, key->radius),
        NULL);
    search->balls++;
}

/* It lasts as long as the current memory context. */
static Search* begin_search(const MiTreeClass* own, ScanKey keys, int key_count, ScanKey orders,
                            int order_count) {
    Search* search = palloc0(sizeof(Search));

    mi_own(CurrentMemoryContext, &search->core);
    mi_check(mi_tree_search_new(&own->metric, &search->core), NULL);
    search->has_centre = palloc(order_count * sizeof(bool));
    for (int i = 0; i < order_count; i++) {
        MiDerived order = read_key(own, &orders[i]);

        search->has_centre[i] = !order.null;
        if (order.null) {
            continue;
        }
        if (order.nulls_first || order.descending != mi_known_is_similarity(order.known)) {
            ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                    errmsg("a tree on SP-GiST returns the nearest rows first, and NULLs last"));
        }
        add_ball(own, search, &order, true);
    }
    for (int i = 0; i < key_count; i++) {
        MiDerived condition = read_key(own, &keys[i]);

        search->matches_nothing |= condition.null;
        if (!condition.null) {
            add_ball(own, search, &condition, false);
        }
    }
    return search;
}

/* A number for each ordering, from numbers for each ball that lie `stride` apart. */
static double* ranks_of(const Search* search, int order_count, const double* numbers, int stride) {
    double* ranks = palloc0(order_count * sizeof(double));

    for (int i = 0; i < order_count; i++) {
        if (search->has_centre[i]) {
            ranks[i] = *numbers;
            numbers += stride;
        }
    }
    return ranks;
}

static void queue_child(const spgInnerConsistentIn* in, Search* search, int child,
                        const double* state, spgInnerConsistentOut* out) {
    size_t size = (size_t)search->balls * MI_TREE_STATE * sizeof(double);
    Queued* queued = MemoryContextAlloc(in->traversalMemoryContext, sizeof(Queued) + size);

    queued->search = search;
    memcpy(queued->state, state, size);
    out->nodeNumbers[out->nNodes] = child;
    out->traversalValues[out->nNodes] = queued;
    out->distances[out->nNodes] =
        ranks_of(search, in->norderbys, state + MI_TREE_STATE - 1, MI_TREE_STATE);
    out->nNodes++;
}

PG_FUNCTION_INFO_V1(metricidx_tree_inner_consistent);
Datum metricidx_tree_inner_consistent(PG_FUNCTION_ARGS) {
    spgInnerConsistentIn* in = (spgInnerConsistentIn*)PG_GETARG_POINTER(0);
    spgInnerConsistentOut* out = (spgInnerConsistentOut*)PG_GETARG_POINTER(1);
    const Queued* own = in->traversalValue;
    bool* promising = palloc(in->nNodes * sizeof(bool));
    Search* search;
    double* states;
    size_t state_size;

    if (own == NULL) {
        const MiTreeClass* opened = mi_tree_class(fcinfo);
        MemoryContext caller = MemoryContextSwitchTo(in->traversalMemoryContext);

        search = begin_search(opened, in->scankeys, in->nkeys, in->orderbys, in->norderbys);
        MemoryContextSwitchTo(caller);
    } else {
        search = own->search;
    }
    *out = (spgInnerConsistentOut){.nodeNumbers = palloc(in->nNodes * sizeof(int)),
                                   .traversalValues = palloc(in->nNodes * sizeof(void*)),
                                   .distances = palloc(in->nNodes * sizeof(double*))};
    if (!in->hasPrefix) {
        if (own == NULL) {
            elog(ERROR, "root of a tree has no pivots");
        }
        for (int child = 0; child < in->nNodes; child++) {
            queue_child(in, search, child, own->state, out);
        }
        PG_RETURN_VOID();
    }
    state_size = (size_t)search->balls * MI_TREE_STATE;
    states = palloc(in->nNodes * state_size * sizeof(double));
    mi_check(mi_tree_search_expand(search->core,
                                   mi_tree_node(in->prefixDatum, in->nodeLabels, in->nNodes),
                                   own != NULL ? own->state : NULL, states, promising),
             NULL);
    for (int child = 0; child < in->nNodes && !search->matches_nothing; child++) {
        if (promising[child]) {
            queue_child(in, search, child, states + child * state_size, out);
        }
    }
    PG_RETURN_VOID();
}

/* An index-only scan forms a tuple with the key, although it is told that it cannot use that. */
static Datum placeholder_key(Oid type) {
    int16 length = get_typlen(type);

    return PointerGetDatum(length > 0 ? palloc0(length) : (void*)cstring_to_text(""));
}

/*
 * A row that has no distance is returned first. The query's own condition or sort key then raises
 * the error, if the row is visible and passes the policies and the other conditions.
 */
PG_FUNCTION_INFO_V1(metricidx_tree_leaf_consistent);
Datum metricidx_tree_leaf_consistent(PG_FUNCTION_ARGS) {
    spgLeafConsistentIn* in = (spgLeafConsistentIn*)PG_GETARG_POINTER(0);
    spgLeafConsistentOut* out = (spgLeafConsistentOut*)PG_GETARG_POINTER(1);
    const Queued* own = in->traversalValue; /* NULL while the root is the only leaf */
    Search* search = own != NULL ? own->search
                                 : begin_search(mi_tree_class(fcinfo), in->scankeys, in->nkeys,
                                                in->orderbys, in->norderbys);
    double* values = palloc(search->balls * sizeof(double));
    MiRowVerdict verdict;

    mi_check(mi_tree_search_test(search->core, mi_bytes_of(in->leafDatum),
                                 own != NULL ? own->state : NULL, values, &verdict),
             NULL);
    if (verdict == MI_ROW_OUTSIDE || search->matches_nothing) {
        PG_RETURN_BOOL(false);
    }
    if (in->returnData) {
        out->leafValue = placeholder_key(mi_tree_class(fcinfo)->type);
    }
    for (int i = 0; verdict == MI_ROW_UNMEASURABLE && i < search->balls; i++) {
        values[i] = -get_float8_infinity();
    }
    out->distances = ranks_of(search, in->norderbys, values, 1);
    PG_RETURN_BOOL(true);
}
