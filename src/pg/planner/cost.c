#include "pg/planner/cost.h"

#include <math.h>

#include "access/genam.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "pg/am/index.h"
#include "pg/am/scan.h"
#include "pg/planner/scan_keys.h"
#include "utils/float.h"
#include "utils/spccache.h"

/* Nanoseconds to queue a row of a full ordering, and to start a scan. */
#define ORDERED_ROW_NANOSECONDS 250
#define START_NANOSECONDS 3000

/* The share of rows within a radius of which nothing is known. */
#define DEFAULT_RADIUS_SELECTIVITY 0.01

/* A cursor, or a LIMIT that is not known yet, will mostly want few rows. */
#define DEFAULT_EXPECTED_ROWS 10

/* Reading all rows in order takes several descents, and so more work than one unordered search. */
#define ORDERED_WORK_FACTOR 1.5

bool mi_is_ours(IndexOptInfo* index) {
    return (void (*)(void))index->amcostestimate == (void (*)(void))mi_cost_estimate;
}

/*
 * The core's estimate for `wanted` rows within `range`, which may be NULL. A hypothetical index has
 * no pages to ask, and is assumed to be read by a tenth.
 */
static MiEstimate estimate(IndexOptInfo* index, const MiRange* range, double wanted) {
    MiCostRequest request = {index->tuples, index->pages, range, wanted};
    MiEstimate found = {range != NULL ? DEFAULT_RADIUS_SELECTIVITY : 1, index->tuples / 10,
                        index->pages / 10.0, index->tuples * 10};

    if (!index->hypothetical) {
        Relation relation = index_open(index->indexoid, NoLock);
        MiOpenIndex* open = mi_index_open(relation);

        mi_check(mi_index_estimate(open->core, &request, &found), relation);
        mi_release(&open->core);
        index_close(relation, NoLock);
    }
    return found;
}

/* The upper end is NaN if it is not known yet. The operator may also have been written by hand. */
static MiRange range_of(PlannerInfo* root, IndexClause* clause) {
    MiRange range = {0, get_float8_infinity()};
    OpExpr* qual = (OpExpr*)linitial_node(RestrictInfo, clause->indexquals)->clause;
    MiComparison comparison;
    Node* radius;

    if (!IsA(qual, OpExpr) || !mi_parse_condition_row(lsecond(qual->args), &comparison, &radius)) {
        return (MiRange){0, get_float8_nan()};
    }
    radius = estimate_expression_value(root, radius);
    if (IsA(radius, Const) && !((Const*)radius)->constisnull && mi_is_number(exprType(radius))) {
        return mi_range_where(range, comparison,
                              mi_number(((Const*)radius)->constvalue, exprType(radius)));
    }
    if (comparison <= MI_EQUAL) {
        range.max = get_float8_nan();
    }
    return range;
}

static bool has_semi_join(PlannerInfo* root) {
    ListCell* cell;

    foreach (cell, root->join_info_list) {
        JoinType type = lfirst_node(SpecialJoinInfo, cell)->jointype;

        if (type == JOIN_SEMI || type == JOIN_ANTI) {
            return true;
        }
    }
    return false;
}

/* For a semi-join the second estimate would have to be a share of outer rows, not of pairs. */
void mi_set_selectivity(PlannerInfo* root, IndexOptInfo* index, List* clauses) {
    ListCell* cell;

    foreach (cell, clauses) {
        IndexClause* clause = lfirst(cell);
        MiRange range = range_of(root, clause);

        clause->rinfo->norm_selec = estimate(index, &range, get_float8_infinity()).selectivity;
        if (!has_semi_join(root)) {
            clause->rinfo->outer_selec = clause->rinfo->norm_selec;
        }
    }
}

double mi_expected_rows(PlannerInfo* root, RelOptInfo* rel) {
    double fraction = root->tuple_fraction;

    if (root->limit_tuples > 0) {
        return root->limit_tuples;
    }
    /* From 1 up, the fraction is a number of rows. At 0 all rows are wanted. */
    if (fraction >= 1) {
        return fraction;
    }
    return fraction > 0 ? DEFAULT_EXPECTED_ROWS : rel->rows;
}

/*
 * Searches come back to the same index pages, so these are charged as half cached and without a
 * seek, and repeated scans share them.
 */
static Cost cost_of(PlannerInfo* root, IndexOptInfo* index, MiEstimate work, double loops) {
    double page_cost;
    double pages =
        index_pages_fetched(work.pages * loops, index->pages, index->pages, root) / loops;

    get_tablespace_page_costs(index->reltablespace, NULL, &page_cost);
    return pages * page_cost / 2 + work.nanoseconds / MI_OPERATOR_NANOSECONDS * cpu_operator_cost;
}

void mi_cost_estimate(PlannerInfo* root, IndexPath* path, double loops, Cost* startup, Cost* total,
                      Selectivity* selectivity, double* correlation, double* pages) {
    IndexOptInfo* index = path->indexinfo;
    RelOptInfo* rel = index->rel;
    Cost unit = cpu_operator_cost / MI_OPERATOR_NANOSECONDS;
    MiRange narrowest = {0, get_float8_infinity()};
    const MiRange* range = path->indexclauses != NIL ? &narrowest : NULL;
    double matching = index->tuples;
    MiEstimate all;
    ListCell* cell;

    foreach (cell, path->indexclauses) {
        IndexClause* clause = lfirst(cell);
        MiRange own = range_of(root, clause);

        /* Either end may be NaN, and then the later clause wins. */
        if (cell == list_head(path->indexclauses) || !(own.max >= narrowest.max)) {
            narrowest = own;
        }
        if (clause->rinfo->norm_selec >= 0) {
            matching *= Min(clause->rinfo->norm_selec, 1);
        } else {
            matching *= DEFAULT_RADIUS_SELECTIVITY;
        }
    }
    all = estimate(index, range, get_float8_infinity());
    *startup = START_NANOSECONDS * unit;
    *total = *startup + cost_of(root, index, all, loops) + matching * cpu_index_tuple_cost;
    *selectivity = Min(matching / Max(rel->tuples, 1), 1);
    *correlation = 0;
    *pages = Min(all.pages, index->pages);

    /* Cost is far from linear in the rows fetched, so those that are expected count as start-up. */
    if (path->indexorderbys != NIL) {
        double expected =
            root->tuple_fraction > 0 ? mi_expected_rows(root, rel) : DEFAULT_EXPECTED_ROWS;
        double wanted = expected * Max(matching / Max(rel->rows, 1), 1);

        *startup += cost_of(root, index, estimate(index, range, wanted), loops);
        *total =
            Max(*total * ORDERED_WORK_FACTOR, *startup) + matching * ORDERED_ROW_NANOSECONDS * unit;
        mi_expect_rows(index->indexoid, root->tuple_fraction > 0 ? wanted : matching);
    }

    /*
     * A query that needs no column, such as count(*), is offered an index-only scan. That could
     * count rows that VACUUM has removed, so it becomes a plain one, and pays for the table.
     */
    if (path->path.pathtype == T_IndexOnlyScan) {
        path->path.pathtype = T_IndexScan;
        *total += Min(matching, rel->pages) * random_page_cost;
    }
}
