#include "pg/planner/row_count.h"

#include <math.h>

#include "access/genam.h"
#include "optimizer/optimizer.h"
#include "pg/am/index.h"
#include "utils/rel.h"
#include "utils/rls.h"

/* The look takes this share of the search's time, within these limits in nanoseconds. */
#define SHARE_OF_SEARCH 0.25
#define LEAST_NANOSECONDS 1e5
#define MOST_NANOSECONDS 2e6

/*
 * EXPLAIN would show what the count found, so the user must be allowed to read every row. Under a
 * view the table may be read with another's rights, and those do not count.
 */
static bool may_see_all_rows(PlannerInfo* root, IndexOptInfo* index) {
    RangeTblEntry* entry = root->simple_rte_array[index->rel->relid];

    return root->qual_security_level == 0 && entry->securityQuals == NIL &&
           check_enable_rls(entry->relid, InvalidOid, true) != RLS_ENABLED &&
           pg_class_aclcheck(entry->relid, GetUserId(), ACL_SELECT) == ACLCHECK_OK;
}

/* A query that reads no row raises no error for a bad centre, so planning must not. */
static bool is_usable_centre(Node* centre, const MiCodec* codec, Oid key_type) {
    Const* constant = (Const*)centre;
    Datum value;

    if (!IsA(centre, Const) || constant->constisnull ||
        getBaseType(constant->consttype) != key_type) {
        return false;
    }
    value = constant->constvalue;
    return mi_can_decode(codec, &value);
}

double mi_count_within(PlannerInfo* root, IndexOptInfo* index, const MiRowFields* fields,
                       const MiFunctionSpec* function, double radius, double nanoseconds) {
    const MiBuiltin* builtin = mi_builtin_of(mi_metric_of(index));
    const MiKnown* known = mi_known(fields->function);
    Node* centre = estimate_expression_value(root, fields->centre);
    Relation relation;
    MiOpenIndex* open;
    MiDecoded decoded;
    double rows;

    /* Only our own functions are called while planning. */
    if (index->hypothetical || builtin == NULL || known == NULL || known->base != builtin ||
        function->calls_foreign || isnan(radius) ||
        !is_usable_centre(centre, &builtin->codec, index->opcintype[mi_key_of(index)]) ||
        !may_see_all_rows(root, index)) {
        return -1;
    }
    relation = index_open(index->indexoid, NoLock);
    open = mi_index_open(relation);
    mi_check(
        mi_index_count_within(
            open->core, function, mi_decode(&open->codec, ((Const*)centre)->constvalue, &decoded),
            fields->comparison, radius,
            fmin(fmax(nanoseconds * SHARE_OF_SEARCH, LEAST_NANOSECONDS), MOST_NANOSECONDS), &rows),
        relation);
    mi_release(&open->core);
    index_close(relation, NoLock);
    return rows;
}
