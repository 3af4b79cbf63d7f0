/*
 * "distance <= radius" is a comparison of numbers, about which the server asks no index, and it
 * matches an ordering only if that is one ascending operator. A hook finds the rest. Opening an
 * index of ours loads this library, which is early enough for the hook to see the same statement.
 */
#include "pg/planner/cost.h"

#include "catalog/pg_class.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "pg/am/opclass.h"
#include "pg/planner/dfile_paths.h"
#include "pg/planner/epsilon.h"
#include "pg/planner/match.h"
#include "pg/planner/paths.h"
#include "pg/planner/rights.h"
#include "pg/planner/scan_keys.h"

static set_rel_pathlist_hook_type previous_hook = NULL;

static Expr* make_call(Oid op, Oid result, const MiDistance* distance, Expr* value) {
    Expr* call =
        make_opclause(op, result, false, distance->key, value, InvalidOid, distance->collation);

    set_opfuncid((OpExpr*)call);
    return call;
}

/* The executor checks the rights to a derived operator, and a recheck those to its distance. */
static bool may_use_derived(PlannerInfo* root, Oid op, const MiDistance* distance) {
    return OidIsValid(op) && mi_user_may_call(root, get_opcode(op)) &&
           mi_user_may_call(root, distance->function);
}

/* Turns a comparison of a distance into "key <@~ ROW(...)". NULL if the index cannot serve it. */
static IndexClause* derive_clause(PlannerInfo* root, IndexOptInfo* index, RestrictInfo* clause) {
    Oid op = mi_derived_operator(index->opfamily[0], MI_CONDITION_STRATEGY);
    MiCondition condition;
    IndexClause* derived;
    RestrictInfo* qual;
    Expr* row;

    if (clause->pseudoconstant || !restriction_is_securely_promotable(clause, index->rel) ||
        !mi_match_condition(&(MiTarget){root, index->rel, index}, clause->clause, &condition) ||
        !may_use_derived(root, op, &condition.distance)) {
        return NULL;
    }
    row = mi_condition_row(&condition);
    qual = make_simple_restrictinfo(root, make_call(op, BOOLOID, &condition.distance, row));
    qual->security_level = clause->security_level;
    derived = makeNode(IndexClause);
    derived->rinfo = clause;
    derived->indexquals = list_make1(qual);
    derived->lossy = condition.lossy || !mi_anyone_may_evaluate(root, clause->clause);
    return derived;
}

static List* derive_clauses(PlannerInfo* root, IndexOptInfo* index, List* clauses, bool joins) {
    List* derived = NIL;
    ListCell* cell;

    foreach (cell, clauses) {
        IndexClause* clause;

        if (joins && !join_clause_is_movable_to(lfirst(cell), index->rel)) {
            continue;
        }
        clause = derive_clause(root, index, lfirst(cell));
        if (clause != NULL) {
            derived = lappend(derived, clause);
        }
    }
    return derived;
}

/*
 * The index's ordering for the query's first sort key, if there is one. The planner looks up a sort
 * operator by its result type, so that is given as the key's, which may be an integer. This is safe
 * because a lone ordering is never rechecked: nothing evaluates it or compares its values.
 */
static Expr* derive_ordering(PlannerInfo* root, IndexOptInfo* index) {
    MiOrdering ordering;
    MiDistance* distance = &ordering.distance;
    int flags;
    Oid op;
    bool plain; /* whether the class's own operator can state it */

    if (root->query_pathkeys == NIL ||
        !mi_match_ordering(&(MiTarget){root, index->rel, index}, linitial(root->query_pathkeys),
                           &ordering)) {
        return NULL;
    }
    /* The sort key stays in the plan, so only a change of its function needs noticing here. */
    mi_anyone_may_evaluate(root, ordering.expression);
    flags = mi_ordering_flags(root, &ordering);
    op = mi_derived_operator(index->opfamily[0], MI_ORDER_STRATEGY);
    plain = OidIsValid(distance->op) && !ordering.descending && !ordering.nulls_first;
    if ((!plain || flags != 0) && may_use_derived(root, op, distance)) {
        return make_call(op, ordering.type, distance, mi_order_row(&ordering, flags));
    }
    if (!plain || distance->flags != 0 || !mi_user_may_call(root, distance->function)) {
        return NULL;
    }
    return make_call(distance->op, ordering.type, distance, distance->centre);
}

static IndexPath* make_path(PlannerInfo* root, IndexOptInfo* index, List* clauses, Expr* ordering,
                            Relids outer, double loops) {
    List* orderings = NIL;
    List* columns = NIL;
    List* pathkeys = NIL;

    if (ordering != NULL) {
        Assert(root->query_pathkeys != NIL);
        orderings = list_make1(ordering);
        columns = list_make1_int(0);
        pathkeys = list_make1(linitial(root->query_pathkeys));
    }
    return create_index_path(root, index, clauses, orderings, columns, pathkeys,
                             ForwardScanDirection, false, outer, loops, false);
}

/* A plain and a bitmap scan, which take parameters from the `outer` tables. */
static void add_unordered_paths(PlannerInfo* root, IndexOptInfo* index, List* clauses,
                                Relids outer) {
    double loops = 0;
    IndexPath* path;

    /* As the server does, expect as many scans as the smallest outer table has rows. */
    for (int i = bms_next_member(outer, -1); i >= 0; i = bms_next_member(outer, i)) {
        RelOptInfo* rel = i < root->simple_rel_array_size ? root->simple_rel_array[i] : NULL;

        if (rel != NULL && rel->rows > 0 && (loops == 0 || rel->rows < loops)) {
            loops = rel->rows;
        }
    }
    loops = Max(loops, 1);
    if (!bms_is_empty(outer)) {
        /* For one table's sake the server would estimate join clauses afresh, with its constant. */
        ParamPathInfo* joined = get_baserel_parampathinfo(root, index->rel, outer);

        joined->ppi_rows =
            clamp_row_est(index->rel->rows *
                          clauselist_selectivity(root, joined->ppi_clauses, 0, JOIN_INNER, NULL));
    }
    path = make_path(root, index, clauses, NULL, outer, loops);
    add_path(index->rel, &path->path);
    add_path(index->rel,
             (Path*)create_bitmap_heap_path(root, index->rel, &path->path, outer, loops, 0));
}

/* One path for the outer tables of each join clause, with all the clauses that they allow. */
static void add_join_paths(PlannerInfo* root, IndexOptInfo* index, List* own, List* joins) {
    ListCell* cell;

    foreach (cell, joins) {
        Relids involved = bms_union(lfirst_node(IndexClause, cell)->rinfo->clause_relids,
                                    index->rel->lateral_relids);
        List* clauses = list_copy(own);
        ListCell* other;

        foreach (other, joins) {
            if (bms_is_subset(lfirst_node(IndexClause, other)->rinfo->clause_relids, involved)) {
                clauses = lappend(clauses, lfirst(other));
            }
        }
        add_unordered_paths(root, index, clauses, bms_difference(involved, index->rel->relids));
    }
}

/*
 * The server has sized the table with a constant for each radius. Paths take their rows from the
 * table when they are made, and joins are sized later.
 */
static void resize(PlannerInfo* root, RelOptInfo* rel) {
    double before = rel->rows;
    ListCell* cell;

    rel->rows = clamp_row_est(
        rel->tuples * clauselist_selectivity(root, rel->baserestrictinfo, 0, JOIN_INNER, NULL));
    foreach (cell, rel->pathlist) {
        Path* path = lfirst(cell);

        if (path->param_info == NULL) {
            path->rows = rel->rows;
        } else {
            path->rows = clamp_row_est(path->rows * rel->rows / before);
        }
    }
    foreach (cell, rel->partial_pathlist) {
        Path* path = lfirst(cell);

        path->rows = clamp_row_est(path->rows * rel->rows / before);
    }
}

/*
 * Gives the server's own ordered paths `ordering` in place of theirs, or no order if it is NULL.
 * Returns whether there was one.
 *
 * The server exchanges an operator's arguments freely. And for a second sort key its executor
 * would evaluate the query's expression on rows that a policy hides, and in older minor versions
 * lose their ctid. Further keys are left to a sort above the scan.
 */
static bool replace_orderings(IndexOptInfo* index, Expr* ordering) {
    bool found = false;
    ListCell* cell;

    foreach (cell, index->rel->pathlist) {
        IndexPath* path = lfirst(cell);
        OpExpr* own;
        Expr* kept;

        if (!IsA(path, IndexPath) || path->indexinfo != index || path->indexorderbys == NIL) {
            continue;
        }
        found = true;
        own = linitial(path->indexorderbys);
        /* The derived operator may also have been written by hand. */
        kept = own->opno == mi_derived_operator(index->opfamily[0], MI_ORDER_STRATEGY) ? (Expr*)own
                                                                                       : ordering;
        if (kept == NULL) {
            path->indexorderbys = NIL;
            path->indexorderbycols = NIL;
            path->path.pathkeys = NIL;
        } else {
            path->indexorderbys = list_make1(kept);
            path->indexorderbycols = list_make1_int(0);
            path->path.pathkeys = list_make1(linitial(path->path.pathkeys));
        }
    }
    return found;
}

/* Returns whether the index serves the query. */
static bool add_index_paths(PlannerInfo* root, IndexOptInfo* index) {
    RelOptInfo* rel = index->rel;
    List* own = derive_clauses(root, index, index->indrestrictinfo, false);
    List* joins = derive_clauses(root, index, rel->joininfo, true);
    Expr* ordering = derive_ordering(root, index);
    bool has_ordered_path = replace_orderings(index, ordering);

    if (own != NIL) {
        mi_set_selectivity(root, index, own);
        resize(root, rel);
        add_unordered_paths(root, index, own, rel->lateral_relids);
    }
    if (ordering != NULL && (own != NIL || !has_ordered_path)) {
        add_path(rel, (Path*)make_path(root, index, own, ordering, rel->lateral_relids, 1));
    }
    mi_set_selectivity(root, index, joins);
    add_join_paths(root, index, own, joins);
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

            if (mi_is_ours(index) && (index->indpred == NIL || index->predOK)) {
                served |= add_index_paths(root, index);
            }
        }
        /*
         * The server charges a plain scan for a distance on every row, though a cheaper condition
         * comes first. A D-file's cost allows for that, so it competes where there is one.
         */
        if (RELKIND_HAS_TABLE_AM(entry->relkind) &&
            (!served || list_length(rel->baserestrictinfo) > 1)) {
            mi_add_dfile_paths(root, rel, !served);
        }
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
