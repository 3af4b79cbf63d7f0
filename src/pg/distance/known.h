/* The functions of the table of distances, ours and other extensions', as the catalog shows them.
 */
#ifndef METRICIDX_KNOWN_H
#define METRICIDX_KNOWN_H

#include "pg/distance/values.h"

/* A DISTANCE row. */
typedef struct MiBuiltin {
    const char* metric; /* the core's name */
    MiCodec codec;
    bool never_fails; /* whether it and its scores are defined on any two values of its type */
} MiBuiltin;

typedef struct MiKnown {
    const char* library;
    const char* symbol;
    const MiBuiltin* base; /* the metric that the function computes, or that bounds it */
    const char* score;     /* the core's name for it, or NULL if it is that metric */
    bool foreign;          /* whether it is another extension's */
    bool called;           /* whether the score has to call it */
} MiKnown;

/* NULL if the function is not in the table. This loads no library. */
extern const MiKnown* mi_known(Oid function);

/* The built-in metric of which the function is our own entry point, or NULL. */
extern const MiBuiltin* mi_builtin_of(Oid function);

/* Whether the function is a score. Takes NULL too, as does the next. */
static inline bool mi_known_is_score(const MiKnown* known) {
    return known != NULL && known->score != NULL;
}

/* What it can give. NULL stands for a user's metric. */
extern MiValues mi_known_values(const MiKnown* known);

/* Whether more of it is nearer. */
extern bool mi_known_is_similarity(const MiKnown* known);

/* The function of this name and these argument types in a schema, or InvalidOid. */
extern Oid mi_function_in(Oid schema, const char* name, const Oid* types, int count);

/* Whether the function is this symbol of this library. Only a superuser can declare it so. */
extern bool mi_is_symbol(Oid function, const char* library, const char* symbol);

#endif
