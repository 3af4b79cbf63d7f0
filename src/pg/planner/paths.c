/*
 * "distance <= radius" is a comparison of numbers, about which the server asks no index, and it
 * matches an ordering only if that is one ascending operator. A hook finds the rest. Opening an
 * index of ours loads this library, which is early enough for the hook to see the same statement.
 */
#include "pg/planner/cost.h"

#include "catalog/pg_class.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "pg/am/opclass.h"
#include "pg/planner/dfile_paths.h"
#include "pg/planner/disjunctions.h"
#include "pg/planner/filter_match.h"
#include "pg/planner/index_clauses.h"
#include "pg/planner/join_cost.h"
#include "pg/planner/paths.h"
#include "pg/settings.h"

static set_rel_pathlist_hook_type previous_hook = NULL;

/* A plain and a bitmap scan, which take parameters from the `outer` tables. */
static void add_unordered_paths(PlannerInfo* root, IndexOptInfo* index, List* joins, Relids outer) {
    IndexPath* path;
    BitmapHeapPath* bitmap;

    mi_resize_for_join(root, index->rel, outer);
    path = mi_unordered_path(root, index, mi_index_clauses(root, index, joins, outer), outer);
    bitmap = create_bitmap_heap_path(root, index->rel, &path->path, outer,
                                     mi_loop_count(root, outer), 0);
    add_path(index->rel, &path->path);
    add_path(index->rel, &bitmap->path);
}

/*
 * One path for the outer tables of each join clause, with all the clauses that they allow. The
 * server has made those that have only filters.
 */
static void add_join_paths(PlannerInfo* root, IndexOptInfo* index, bool has_own_radius) {
    RelOptInfo* rel = index->rel;
    List* joins = mi_movable_clauses(root, index);
    List* radii = mi_derive_clauses(root, index, joins);
    List* filters = mi_match_filters(root, index, joins);
    ListCell* cell;

    mi_set_selectivity(root, index, radii);
    foreach (cell, has_own_radius ? list_concat_copy(radii, filters) : radii) {
        Relids involved =
            bms_union(lfirst_node(IndexClause, cell)->rinfo->clause_relids, rel->lateral_relids);

        add_unordered_paths(root, index, joins, bms_difference(involved, rel->relids));
    }
}

/*
 * Gives the server's own ordered paths `ordering` in place of theirs, or no order if it is NULL.
 *
 * The server exchanges an operator's arguments freely. And for a second sort key its executor
 * would evaluate the query's expression on rows that a policy hides, and in older minor versions
 * lose their ctid. Further keys are left to a sort above the scan.
 */
static void replace_orderings(IndexOptInfo* index, Expr* ordering) {
    ListCell* cell;

    foreach (cell, index->rel->pathlist) {
        IndexPath* path = lfirst(cell);
        OpExpr* own;
        Expr* kept;

        if (!IsA(path, IndexPath) || path->indexinfo != index || path->indexorderbys == NIL) {
            continue;
        }
        own = linitial(path->indexorderbys);
        /* The derived operator may also have been written by hand. */
        kept =
            own->opno == mi_derived_operator(index->opfamily[mi_key_of(index)], MI_ORDER_STRATEGY)
                ? (Expr*)own
                : ordering;
        if (kept == NULL ||
            (kept == (Expr*)own && linitial_int(path->indexorderbycols) != mi_key_of(index))) {
            path->indexorderbys = NIL;
            path->indexorderbycols = NIL;
            path->path.pathkeys = NIL;
        } else {
            path->indexorderbys = list_make1(kept);
            path->indexorderbycols = list_make1_int(mi_key_of(index));
            path->path.pathkeys = list_make1(linitial(path->path.pathkeys));
        }
    }
}

/* Returns whether the index serves the query. */
static bool add_index_paths(PlannerInfo* root, IndexOptInfo* index) {
    RelOptInfo* rel = index->rel;
    MiTarget target = {root, rel, index};
    List* own = mi_derive_clauses(root, index, index->indrestrictinfo);
    Expr* ordering = mi_derive_ordering(&target);

    replace_orderings(index, ordering);
    if (own != NIL) {
        mi_set_selectivity(root, index, own);
        mi_resize(root, rel);
    }
    /* Before version 16 the server does not match a boolean filter itself. */
    if (own != NIL ||
        (ordering == NULL && mi_match_filters(root, index, index->indrestrictinfo) != NIL)) {
        add_unordered_paths(root, index, NIL, rel->lateral_relids);
    }
    if (ordering != NULL) {
        add_path(rel, (Path*)mi_ordered_path(&target, ordering, NIL));
    }
    add_join_paths(root, index, own != NIL);
    return own != NIL || ordering != NULL;
}

/* The set_rel_pathlist_hook. The server has added its own paths for the table by now. */
static void add_paths(PlannerInfo* root, RelOptInfo* rel, Index number, RangeTblEntry* entry) {
    ListCell* cell;

    if (entry->rtekind == RTE_RELATION && !entry->inh && entry->tablesample == NULL &&
        !IS_DUMMY_REL(rel)) {
        bool served = false;

        foreach (cell, rel->indexlist) {
            IndexOptInfo* index = lfirst(cell);

            if (mi_is_usable(index)) {
                served |= add_index_paths(root, index);
            }
        }
        mi_add_disjunction_paths(root, rel);
        /* Another condition may leave so few rows to measure that no index is needed. */
        if (RELKIND_HAS_TABLE_AM(entry->relkind) &&
            (!served || list_length(rel->baserestrictinfo) > 1)) {
            mi_add_dfile_paths(root, rel, !served);
        }
    }
    if (mi_enable_join && rel->reloptkind == RELOPT_BASEREL) {
        mi_guess_join_selectivity(root, rel);
    }
    /* An earlier hook comes second, so that one which prunes paths sees ours. */
    if (previous_hook != NULL) {
        previous_hook(root, rel, number, entry);
    }
}

void mi_paths_initialize(void) {
    previous_hook = set_rel_pathlist_hook;
    set_rel_pathlist_hook = add_paths;
}
