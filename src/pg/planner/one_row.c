#include "pg/planner/one_row.h"

#include "catalog/pg_proc.h"
#include "optimizer/paths.h"
#include "utils/lsyscache.h"

/*
 * The server's own proof takes no notice of an equality that holds for more than one value: by
 * another collation, or between timestamps and a moment when clocks go forward.
 */
static bool has_unique_key(PlannerInfo* root, RelOptInfo* rel) {
    ListCell* cell;

    foreach (cell, rel->baserestrictinfo) {
        OpExpr* op = (OpExpr*)lfirst_node(RestrictInfo, cell)->clause;

        if (IsA(op, OpExpr) &&
            (op_volatile(op->opno) != PROVOLATILE_IMMUTABLE ||
             (OidIsValid(op->inputcollid) && !get_collation_isdeterministic(op->inputcollid)))) {
            return false;
        }
    }
    return relation_has_unique_index_for(root, rel, NIL, NIL, NIL);
}

/* Takes a subquery that has been planned. */
static bool returns_at_most_one_row(PlannerInfo* root) {
    Query* query = root->parse;
    Const* limit = (Const*)query->limitCount;
    int table;

    if (limit != NULL && IsA(limit, Const) && !limit->constisnull &&
        DatumGetInt64(limit->constvalue) <= 1 && query->limitOption != LIMIT_OPTION_WITH_TIES) {
        return true;
    }
    if (query->commandType != CMD_SELECT || query->setOperations != NULL || query->hasTargetSRFs ||
        query->groupingSets != NIL) {
        return false;
    }
    if (query->hasAggs && query->groupClause == NIL) {
        return true;
    }
    /* A table that is joined to nothing is the only item of its FROM. */
    return list_length(query->jointree->fromlist) == 1 &&
           bms_get_singleton_member(root->all_baserels, &table) &&
           mi_has_at_most_one_row(root, root->simple_rel_array[table]);
}

/* NULL if the CTE has no plan of its own, as when it refers to itself. */
static PlannerInfo* planned_cte(PlannerInfo* root, const RangeTblEntry* entry) {
    ListCell* cell;
    ListCell* plan;

    for (Index level = 0; level < entry->ctelevelsup; level++) {
        root = root->parent_root;
    }
    forboth (cell, root->parse->cteList, plan, root->cte_plan_ids) {
        if (strcmp(lfirst_node(CommonTableExpr, cell)->ctename, entry->ctename) == 0 &&
            !entry->self_reference && lfirst_int(plan) > 0) {
            return list_nth(root->glob->subroots, lfirst_int(plan) - 1);
        }
    }
    return NULL;
}

bool mi_has_at_most_one_row(PlannerInfo* root, RelOptInfo* rel) {
    const RangeTblEntry* entry;
    PlannerInfo* subquery = NULL;

    if (rel->reloptkind != RELOPT_BASEREL) {
        return false;
    }
    entry = root->simple_rte_array[rel->relid];
    if (entry->rtekind == RTE_RELATION) {
        return has_unique_key(root, rel);
    }
    if (entry->rtekind == RTE_SUBQUERY) {
        subquery = rel->subroot;
    } else if (entry->rtekind == RTE_CTE) {
        subquery = planned_cte(root, entry);
    }
    return subquery != NULL && returns_at_most_one_row(subquery);
}
