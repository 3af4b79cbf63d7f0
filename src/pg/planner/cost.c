#include "pg/planner/cost.h"

#include <math.h>

#include "access/genam.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "pg/am/index.h"
#include "pg/am/opclass.h"
#include "pg/am/scan.h"
#include "pg/distance/known.h"
#include "pg/planner/row_count.h"
#include "utils/float.h"
#include "utils/spccache.h"

/* Nanoseconds to queue a row of a full ordering, and to start a scan. */
#define ORDERED_ROW_NANOSECONDS 250
#define START_NANOSECONDS 3000

/* The share of rows within a radius of which nothing is known. */
#define DEFAULT_RADIUS_SELECTIVITY 0.01

#define MOST_SELECTIVITY_COUNTED 0.05

/* A cursor, or a LIMIT that is not known yet, will mostly want few rows. */
#define DEFAULT_EXPECTED_ROWS 10

/* Reading all rows in order takes several descents, and so more work than one unordered search. */
#define ORDERED_WORK_FACTOR 1.5

bool mi_is_ours(IndexOptInfo* index) {
    return (void (*)(void))index->amcostestimate == (void (*)(void))mi_cost_estimate;
}

static const MiShares unfiltered = {1, 1};

/* A condition or an ordering, as far as it is known while planning. */
typedef struct Search {
    const MiKnown* known; /* if the function is a score */
    MiFunctionSpec function;
    size_t centre_size;
    bool has_radius;
    MiComparison comparison;
    double radius;  /* NaN if it is not known yet */
    bool unbounded; /* an ordering that starts with the worst values of a score */
    MiShares filtered;
} Search;

/*
 * The core's estimate for the first `wanted` rows. A hypothetical index and a tree on SP-GiST have
 * no metapage to ask, and are assumed to be read by a tenth.
 */
static MiEstimate estimate(IndexOptInfo* index, const Search* search, double wanted) {
    MiCostRequest request = {.rows = index->tuples,
                             .pages = index->pages,
                             .function = search->function,
                             .centre_size = search->centre_size,
                             .has_radius = search->has_radius,
                             .comparison = search->comparison,
                             .radius = search->radius,
                             .wanted = wanted,
                             .filtered = search->filtered};
    MiEstimate found = {search->has_radius ? DEFAULT_RADIUS_SELECTIVITY : 1, index->tuples / 10,
                        index->pages / 10.0, index->tuples * 10};

    if (!index->hypothetical && mi_is_ours(index)) {
        Relation relation = index_open(index->indexoid, NoLock);
        MiOpenIndex* open = mi_index_open(relation);

        mi_check(mi_index_estimate(open->core, &request, &found), relation);
        mi_release(&open->core);
        index_close(relation, NoLock);
    }
    return found;
}

double mi_distance_nanoseconds(IndexOptInfo* index) {
    return estimate(index, &(Search){.filtered = unfiltered}, 1).distance_nanoseconds;
}

double mi_planned_number(PlannerInfo* root, Node* expression) {
    Node* value = estimate_expression_value(root, expression);

    if (IsA(value, Const) && !((Const*)value)->constisnull && mi_is_number(exprType(value))) {
        return mi_number(((Const*)value)->constvalue, exprType(value));
    }
    return get_float8_nan();
}

/* An argument that is not known yet is taken for 1, as costs mostly are. */
static void describe_function(PlannerInfo* root, IndexOptInfo* index, const MiRowFields* fields,
                              Search* search) {
    const MiKnown* known = mi_known(fields->function);
    MiArguments* arguments = &search->function.arguments;
    ListCell* cell;

    if (!mi_known_is_score(known) || known->base != mi_builtin_of(mi_metric_of(index))) {
        return;
    }
    foreach (cell, fields->arguments) {
        double value = mi_planned_number(root, lfirst(cell));

        arguments->values[arguments->count++] = isnan(value) ? 1 : (int32)value;
    }
    search->known = known;
    search->function.score = known->score;
    search->function.calls_foreign = known->called;
    search->centre_size = mi_argument_size(root, fields->centre);
    search->unbounded = fields->descending != mi_known_is_similarity(known);
}

/* The operator may also have been written by hand. */
static bool parse_operator(Expr* call, MiRowFields* fields) {
    return IsA(call, OpExpr) && mi_parse_row(lsecond(((OpExpr*)call)->args), fields);
}

static Search condition_of(PlannerInfo* root, IndexOptInfo* index, IndexClause* clause) {
    Search search = {.has_radius = true,
                     .comparison = MI_LESS_OR_EQUAL,
                     .radius = get_float8_nan(),
                     .filtered = unfiltered};
    MiRowFields fields;

    if (parse_operator(linitial_node(RestrictInfo, clause->indexquals)->clause, &fields) &&
        fields.radius != NULL) {
        describe_function(root, index, &fields, &search);
        search.comparison = fields.comparison;
        search.radius = mi_planned_number(root, fields.radius);
    }
    return search;
}

/* The work for the first rows of an ordering, in a search whose best condition costs `all`. */
static MiEstimate estimate_ordering(PlannerInfo* root, IndexPath* path, const Search* condition,
                                    MiEstimate all, double wanted) {
    Search ordering = {.filtered = condition->filtered};
    MiRowFields fields;
    MiEstimate first;

    if (parse_operator(linitial(path->indexorderbys), &fields)) {
        describe_function(root, path->indexinfo, &fields, &ordering);
    }
    if (ordering.unbounded) {
        return all;
    }
    if (ordering.function.score == condition->function.score) {
        ordering.has_radius = condition->has_radius;
        ordering.comparison = condition->comparison;
        ordering.radius = condition->radius;
    }
    first = estimate(path->indexinfo, &ordering, wanted);
    return first.nanoseconds < all.nanoseconds ? first : all;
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

/* A count by sample suits few rows. Where there are many, the centre matters less. */
static Selectivity selectivity_of(PlannerInfo* root, IndexOptInfo* index, IndexClause* clause) {
    Search search = condition_of(root, index, clause);
    MiEstimate mean = estimate(index, &search, get_float8_infinity());
    bool near = mi_known_is_similarity(search.known) ? search.comparison > MI_EQUAL
                                                     : search.comparison < MI_EQUAL;
    MiRowFields fields;
    double rows = -1;

    if (near && mi_is_ours(index) && mean.selectivity < MOST_SELECTIVITY_COUNTED &&
        index->tuples >= 1 &&
        parse_operator(linitial_node(RestrictInfo, clause->indexquals)->clause, &fields)) {
        rows = mi_count_within(root, index, &fields, &search.function, search.radius,
                               mean.nanoseconds);
    }
    return rows < 0 ? mean.selectivity : Min(Max(rows, 1) / index->tuples, 1);
}

/* For a semi-join the second estimate would have to be a share of outer rows, not of pairs. */
void mi_store_selectivity(PlannerInfo* root, RestrictInfo* clause, Selectivity selectivity) {
    clause->norm_selec = selectivity;
    if (!has_semi_join(root)) {
        clause->outer_selec = selectivity;
    }
}

void mi_set_selectivity(PlannerInfo* root, IndexOptInfo* index, List* clauses) {
    ListCell* cell;

    foreach (cell, clauses) {
        IndexClause* clause = lfirst(cell);

        mi_store_selectivity(root, clause->rinfo, selectivity_of(root, index, clause));
    }
}

/*
 * The server has sized the table with a constant for each radius. Paths take their rows from the
 * table when they are made, and joins are sized later.
 */
void mi_resize(PlannerInfo* root, RelOptInfo* rel) {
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

/* For one table's sake the server would estimate join clauses afresh, with its constant. */
void mi_resize_for_join(PlannerInfo* root, RelOptInfo* rel, Relids outer) {
    ParamPathInfo* joined = get_baserel_parampathinfo(root, rel, outer);

    if (joined != NULL) {
        joined->ppi_rows = clamp_row_est(
            rel->rows * clauselist_selectivity(root, joined->ppi_clauses, 0, JOIN_INNER, NULL));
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
 * The server charges one operator for a function of pgvector's, whatever the dimensions and though
 * the vector be toasted. That makes a plain scan look cheaper than it is by this factor, and a
 * search has to be priced in the same coin.
 */
static double undercharge_of(IndexOptInfo* index) {
    const MiBuiltin* builtin = mi_builtin_of(mi_metric_of(index));
    RelOptInfo* rel = index->rel;
    Cost row;
    double nanoseconds;

    if (builtin == NULL || index->tuples < 1 || rel->tuples < 1 ||
        !mi_is_pgvector(&builtin->codec)) {
        return 1;
    }
    row = cpu_tuple_cost + seq_page_cost * rel->pages / rel->tuples + cpu_operator_cost;
    /* The index holds a copy of each vector, and statistics only a toasted one's pointer. */
    nanoseconds = mi_call_nanoseconds(
        builtin->metric, (size_t)Min((double)index->pages * BLCKSZ / index->tuples, BLCKSZ));
    return row > 0 ? row / (row + nanoseconds / MI_OPERATOR_NANOSECONDS * cpu_operator_cost) : 1;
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
    return undercharge_of(index) *
           (pages * page_cost / 2 + work.nanoseconds / MI_OPERATOR_NANOSECONDS * cpu_operator_cost);
}

static int strategy_of(IndexOptInfo* index, IndexClause* clause) {
    Expr* qual = linitial_node(RestrictInfo, clause->indexquals)->clause;
    Oid op = InvalidOid;

    if (IsA(qual, OpExpr)) {
        op = ((OpExpr*)qual)->opno;
    } else if (IsA(qual, ScalarArrayOpExpr)) {
        op = ((ScalarArrayOpExpr*)qual)->opno;
    }
    return get_op_opfamily_strategy(op, index->opfamily[clause->indexcol]);
}

/*
 * Rows that pass lie together only as far as the filters from the first on are compared, and all
 * but the last of those for equality.
 */
static MiShares shares_of_filters(PlannerInfo* root, IndexPath* path) {
    IndexOptInfo* index = path->indexinfo;
    List* clauses = NIL;
    MiShares shares = unfiltered;
    bool together = true;

    for (int column = 0; column < mi_key_of(index); column++) {
        bool equality = false;
        ListCell* cell;

        foreach (cell, path->indexclauses) {
            IndexClause* clause = lfirst(cell);

            if (clause->indexcol == column) {
                clauses = lappend(clauses, clause->rinfo);
                equality |= strategy_of(index, clause) == mi_filter_strategy(MI_EQUAL);
            }
        }
        shares.rows =
            clauselist_selectivity(root, clauses, (int)index->rel->relid, JOIN_INNER, NULL);
        shares.pages = together ? shares.rows : shares.pages;
        together &= equality;
    }
    return shares;
}

void mi_cost_estimate(PlannerInfo* root, IndexPath* path, double loops, Cost* startup, Cost* total,
                      Selectivity* selectivity, double* correlation, double* pages) {
    IndexOptInfo* index = path->indexinfo;
    RelOptInfo* rel = index->rel;
    Cost unit = cpu_operator_cost / MI_OPERATOR_NANOSECONDS;
    Search best = {.filtered = shares_of_filters(root, path)}; /* of the conditions */
    double matching = index->tuples * best.filtered.rows;
    MiEstimate all = {0};
    ListCell* cell;

    foreach (cell, path->indexclauses) {
        IndexClause* clause = lfirst(cell);
        Search own;
        MiEstimate work;

        /* Any other is a filter, or is only rechecked. */
        if (clause->indexcol != mi_key_of(index) ||
            strategy_of(index, clause) != MI_CONDITION_STRATEGY) {
            continue;
        }
        own = condition_of(root, index, clause);
        own.filtered = best.filtered;
        work = estimate(index, &own, get_float8_infinity());
        if (!best.has_radius || work.nanoseconds < all.nanoseconds) {
            best = own;
            all = work;
        }
        if (clause->rinfo->norm_selec >= 0) {
            matching *= Min(clause->rinfo->norm_selec, 1);
        } else {
            matching *= DEFAULT_RADIUS_SELECTIVITY;
        }
    }
    if (!best.has_radius) {
        all = estimate(index, &best, get_float8_infinity());
    }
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

        *startup += cost_of(root, index, estimate_ordering(root, path, &best, all, wanted), loops);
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
