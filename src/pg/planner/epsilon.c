#include "pg/planner/epsilon.h"

#include "optimizer/optimizer.h"
#include "optimizer/planner.h"
#include "pg/planner/scan_keys.h"
#include "pg/settings.h"

static create_upper_paths_hook_type previous_hook = NULL;

/* The server turns min(x) into a subquery with ORDER BY x LIMIT 1, and names its column so. */
static bool computes_minimum(Query* query) {
    const char* name = linitial_node(TargetEntry, query->targetList)->resname;

    return name != NULL && strcmp(name, "agg_target") == 0;
}

/* Whether the query wants only its first rows, and nothing but its ORDER BY relies on their order.
 */
static bool may_approximate(PlannerInfo* root) {
    Query* query = root->parse;

    if (mi_epsilon == 0 || root->tuple_fraction <= 0 || list_length(root->sort_pathkeys) != 1 ||
        !equal(root->query_pathkeys, root->sort_pathkeys)) {
        return false;
    }
    if (query->groupClause != NIL || query->groupingSets != NIL || query->distinctClause != NIL ||
        query->hasAggs || query->hasWindowFuncs || query->limitOption == LIMIT_OPTION_WITH_TIES ||
        computes_minimum(query)) {
        return false;
    }
    /* A key that is also in an equality could feed a merge join. */
    if (linitial_node(PathKey, root->sort_pathkeys)->pk_eclass->ec_sources != NIL) {
        return false;
    }
    /* A subquery's Limit node is where its order is hidden from the query around it. */
    return root->parent_root == NULL || limit_needed(query);
}

int mi_ordering_flags(PlannerInfo* root, const MiOrdering* ordering) {
    if (ordering->bare && !ordering->descending && !ordering->distance.similarity &&
        may_approximate(root)) {
        return ordering->distance.flags | MI_APPROXIMATE;
    }
    if (list_length(root->query_pathkeys) > 1 ||
        root->parse->limitOption == LIMIT_OPTION_WITH_TIES) {
        return ordering->distance.flags | MI_WITH_TIES;
    }
    return ordering->distance.flags;
}

/* A distance is a call, so a subquery that is sorted by a plain column keeps its order. */
static bool sorts_by_column(PlannerInfo* root) {
    SortGroupClause* first = linitial(root->parse->sortClause);

    return list_length(root->parse->sortClause) == 1 &&
           IsA(get_sortgroupclause_expr(first, root->parse->targetList), Var);
}

/* Takes the sort keys off an approximate subquery, so that the query around it cannot rely on them.
 */
static void hide_approximate_order(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* input,
                                   RelOptInfo* output, void* extra) {
    if (stage == UPPERREL_FINAL && root->parent_root != NULL && may_approximate(root) &&
        !sorts_by_column(root)) {
        ListCell* cell;

        foreach (cell, output->pathlist) {
            if (IsA(lfirst(cell), LimitPath)) {
                ((Path*)lfirst(cell))->pathkeys = NIL;
            }
        }
    }
    if (previous_hook != NULL) {
        previous_hook(root, stage, input, output, extra);
    }
}

void mi_epsilon_initialize(void) {
    previous_hook = create_upper_paths_hook;
    create_upper_paths_hook = hide_approximate_order;
}
