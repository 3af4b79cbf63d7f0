/*
 * What a similarity join computes of each row of one side. The expressions are the distance's
 * argument, then that of an inequality if there is one, and then those of equalities. The last two
 * kinds only spare work: their clauses are still tested on every pair.
 */
#ifndef METRICIDX_JOIN_KEYS_H
#define METRICIDX_JOIN_KEYS_H

#include "pg/distance/values.h"

#include "nodes/execnodes.h"
#include "utils/sortsupport.h"

/*
 * The list of OIDs that goes with them: an operator by which the outer row sorts no later than the
 * inner, or InvalidOid, and its collation. Then a hash function and a collation for each equality.
 */
enum { MI_KEYS_SORT_OPERATOR, MI_KEYS_SORT_COLLATION, MI_KEYS_FIRST_HASH };

typedef struct MiJoinKeys {
    ExprState* distance;
    ExprState* sorted; /* NULL if there is none */
    bool sorts_addresses;
    SortSupportData sort;
    List* hashed;
    FmgrInfo* hashes;
    Oid* collations;
    MiDecoded decoded;
} MiJoinKeys;

extern void mi_join_keys_init(MiJoinKeys* keys, List* expressions, List* functions,
                              PlanState* parent);

/*
 * Fills in all of the row but its tuple, from the context's scan tuple and in the current memory
 * context. Returns false if a key is NULL, so that the row has no pair.
 */
extern bool mi_join_keys_evaluate(MiJoinKeys* keys, const MiCodec* codec, ExprContext* context,
                                  MiJoinRow* row);

#endif
