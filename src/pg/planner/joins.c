#include "pg/planner/index_clauses.h"

#include "access/sysattr.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "optimizer/tlist.h"
#include "pg/planner/cost.h"
#include "pg/planner/filter_match.h"
#include "pg/planner/join_paths.h"
#include "pg/planner/joins.h"
#include "pg/planner/one_row.h"

static set_join_pathlist_hook_type previous_hook = NULL;

/* A table that is scanned by itself, and needs no other. */
static bool is_plain_table(PlannerInfo* root, RelOptInfo* rel) {
    return rel->reloptkind == RELOPT_BASEREL && rel->rtekind == RTE_RELATION &&
           !root->simple_rte_array[rel->relid]->inh &&
           root->simple_rte_array[rel->relid]->tablesample == NULL && rel->lateral_relids == NULL;
}

static Path* nested_loop(PlannerInfo* root, RelOptInfo* join, Path* outer, Path* inner,
                         JoinPathExtraData* extra, List* pathkeys) {
    JoinPathExtraData plain = *extra;
    JoinCostWorkspace costs;

    plain.inner_unique = false;
    initial_cost_nestloop(root, &costs, JOIN_INNER, outer, inner, &plain);
    return (Path*)create_nestloop_path(root, join, JOIN_INNER, &costs, &plain, outer, inner,
                                       extra->restrictlist, pathkeys, NULL);
}

/* "Rows like row 7": a loop over one row has the order of its inner scan. */
static void add_ordered_loops(PlannerInfo* root, RelOptInfo* join, RelOptInfo* centres,
                              RelOptInfo* table, JoinPathExtraData* extra) {
    ListCell* cell;

    foreach (cell, table->indexlist) {
        MiTarget target = {root, table, lfirst(cell), centres->relids};
        Expr* ordering = mi_is_usable(target.index) ? mi_derive_ordering(&target) : NULL;

        if (ordering != NULL && mi_has_at_most_one_row(root, centres)) {
            Path* search =
                (Path*)mi_ordered_path(&target, ordering, mi_movable_clauses(root, target.index));

            add_path(join, nested_loop(root, join, centres->cheapest_total_path, search, extra,
                                       search->pathkeys));
        }
    }
}

/* A copy of the target with the row's address as its last column, labelled for grouping. */
static PathTarget* with_address(PathTarget* target, RelOptInfo* table, Index label) {
    PathTarget* longer = copy_pathtarget(target);

    longer->sortgrouprefs = NULL;
    add_column_to_pathtarget(longer,
                             (Expr*)makeVar((int)table->relid, SelfItemPointerAttributeNumber,
                                            TIDOID, -1, InvalidOid, 0),
                             label);
    return longer;
}

/* Whether the clauses may be tested more often. A subquery may hide a volatile function. */
static bool may_repeat(List* clauses) {
    Node* expressions = (Node*)extract_actual_clauses(clauses, false);

    return !contain_volatile_functions(expressions) && !contain_subplans(expressions);
}

/*
 * EXISTS from a large table to a small one: search the table once for each row of the other, and
 * return each row that is found once. The server turns a semi-join round only for an equality.
 */
static void add_reversed_semi_join(PlannerInfo* root, RelOptInfo* join, IndexOptInfo* index,
                                   RelOptInfo* centres, JoinPathExtraData* extra) {
    RelOptInfo* table = index->rel;
    List* joins = mi_movable_clauses(root, index);
    SortGroupClause* address;
    Path* search;
    Path* loop;

    if (mi_derive_clauses(root, index, extra->restrictlist) == NIL ||
        !may_repeat(extra->restrictlist) || !may_repeat(table->baserestrictinfo)) {
        return;
    }
    address = makeNode(SortGroupClause);
    address->tleSortGroupRef = 1;
    address->eqop = TIDEqualOperator;
    address->hashable = true;

    /* A scan that is not known to need a system column may return the table's row as it is. */
    table->attr_needed[SelfItemPointerAttributeNumber - table->min_attr] = bms_union(
        table->attr_needed[SelfItemPointerAttributeNumber - table->min_attr], join->relids);
    search = (Path*)mi_unordered_path(
        root, index, mi_index_clauses(root, index, joins, centres->relids), centres->relids);
    search->pathtarget = with_address(table->reltarget, table, 0);
    loop = nested_loop(root, join, centres->cheapest_total_path, search, extra, NIL);
    loop->pathtarget = with_address(join->reltarget, table, address->tleSortGroupRef);
    loop->rows = clamp_row_est(centres->rows * search->rows);
    add_path(join,
             (Path*)create_agg_path(root, join, loop, join->reltarget, AGG_HASHED, AGGSPLIT_SIMPLE,
                                    list_make1(address), NIL, NULL, Min(loop->rows, join->rows)));
}

static void add_join_paths(PlannerInfo* root, RelOptInfo* join, RelOptInfo* outer,
                           RelOptInfo* inner, JoinType type, JoinPathExtraData* extra) {
    ListCell* cell;

    if (join->lateral_relids == NULL && type == JOIN_INNER && is_plain_table(root, inner) &&
        outer->cheapest_total_path->param_info == NULL) {
        add_ordered_loops(root, join, outer, inner, extra);
    }
    if (join->lateral_relids == NULL && type == JOIN_SEMI && is_plain_table(root, outer) &&
        inner->cheapest_total_path->param_info == NULL) {
        foreach (cell, outer->indexlist) {
            if (mi_is_usable(lfirst(cell))) {
                add_reversed_semi_join(root, join, lfirst(cell), inner, extra);
            }
        }
    }
    mi_add_similarity_joins(root, join, outer, inner, type, extra);
    if (previous_hook != NULL) {
        previous_hook(root, join, outer, inner, type, extra);
    }
}

void mi_joins_initialize(void) {
    previous_hook = set_join_pathlist_hook;
    set_join_pathlist_hook = add_join_paths;
}
