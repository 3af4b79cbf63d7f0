#include "pg/planner/trigram_match.h"

#include "access/stratnum.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "pg/distance/known.h"
#include "pg/planner/rights.h"
#include "utils/builtins.h"
#include "utils/typcache.h"

#define LIBRARY "pg_trgm"

/* A call of the function of this name and symbol beside `sibling`, or NULL if it is not usable. */
static Expr* call_sibling(PlannerInfo* root, Oid sibling, const char* name, List* arguments,
                          Oid collation) {
    static const Oid texts[] = {TEXTOID, TEXTOID};
    Oid function = mi_function_in(get_func_namespace(sibling), name, texts, list_length(arguments));

    if (!mi_is_symbol(function, LIBRARY, name) || !mi_user_may_call(root, function)) {
        return NULL;
    }
    return (Expr*)makeFuncExpr(function, FLOAT4OID, arguments, InvalidOid, collation,
                               COERCE_EXPLICIT_CALL);
}

Expr* mi_widen_trigram_match(PlannerInfo* root, Oid function, List* arguments, Oid collation) {
    Expr* similarity;
    Expr* threshold;
    Oid at_least;

    if (!mi_is_symbol(function, LIBRARY, "similarity_op")) {
        return NULL;
    }
    similarity = call_sibling(root, function, "similarity", arguments, collation);
    threshold = call_sibling(root, function, "show_limit", NIL, InvalidOid);
    if (similarity == NULL || threshold == NULL) {
        return NULL;
    }
    at_least =
        get_opfamily_member(lookup_type_cache(FLOAT4OID, TYPECACHE_BTREE_OPFAMILY)->btree_opf,
                            FLOAT4OID, FLOAT4OID, BTGreaterEqualStrategyNumber);
    return make_opclause(at_least, BOOLOID, false, similarity, threshold, InvalidOid, InvalidOid);
}
