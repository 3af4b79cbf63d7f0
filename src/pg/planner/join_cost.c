#include "pg/planner/join_cost.h"

#include <math.h>

#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "pg/distance/known.h"
#include "pg/planner/cost.h"

/* Without an index, each row is taken to have so many near ones, and to be near so few of all. */
#define NEIGHBOURS_PER_ROW 10
#define MOST_GUESSED_SELECTIVITY 0.1

/* The bytes of a key and the radius, if they are not known. */
#define DEFAULT_KEY_SIZE 16
#define DEFAULT_RADIUS 2

/* A tuple's header, and what a batch holds beside a key of a user's type. */
#define TUPLE_OVERHEAD 16
#define USER_ROW_OVERHEAD 150

/* With fewer rows on either side, the core maps none and measures all pairs. */
#define FEWEST_ROWS_TO_MAP 64

#define KILOBYTES_PER_PARTITION 128.0

/* The work of one of the core's two ways to find candidates. Times are in nanoseconds. */
typedef struct Prices {
    double per_batch;
    double per_inner_row;
    double per_probe; /* an outer row in one batch */
    double per_pair;  /* that the other clauses allow */
    double measured_per_result;
} Prices;

static const Prices by_parts = {2e4, 300, 150, 0.01, 5};
static const Prices by_signatures = {2e6, 800, 1500, 0.05, 20};

/* To copy a row and compute its keys. */
#define ROW_NANOSECONDS 150

/* A user's function is tested first, and then maps each row by pivots. Both are in its calls. */
#define CALLS_TO_TEST 5000
#define CALLS_TO_MAP 24

/* What mapping a value of a built-in type takes for each byte. */
#define MAPPING_NANOSECONDS_PER_BYTE 8

static MiJoinLayout layout_of(PlannerInfo* root, const MiCondition* condition, size_t key_size) {
    const MiKnown* known = mi_known(condition->distance.function);
    MiJoinLayout layout = {false, key_size + USER_ROW_OVERHEAD};
    double radius = mi_planned_number(root, (Node*)condition->radius);

    /* A score is never joined by parts, and its metric tells the rest. */
    if (known != NULL) {
        MiJoinCondition own = {.metric = {.name = known->base->metric},
                               .comparison = MI_LESS_OR_EQUAL,
                               .radius = isnan(radius) ? DEFAULT_RADIUS : radius};

        own.radius = known->score != NULL ? INFINITY : own.radius;
        mi_check(mi_join_layout(&own, key_size, &layout), NULL);
    }
    return layout;
}

static Cost cost_of_time(double nanoseconds) {
    return nanoseconds / MI_OPERATOR_NANOSECONDS * cpu_operator_cost;
}

static Selectivity share_passing(PlannerInfo* root, List* clauses) {
    return clauselist_selectivity(root, clauses, 0, JOIN_INNER, NULL);
}

void mi_cost_join(PlannerInfo* root, Path* path, const MiJoinMatch* match, Path* outer,
                  Path* inner) {
    size_t stated_size = mi_argument_size(root, (Node*)match->condition.distance.key);
    size_t key_size = stated_size > 0 ? stated_size : DEFAULT_KEY_SIZE;
    MiJoinLayout layout = layout_of(root, &match->condition, key_size);
    const Prices* prices = layout.by_parts ? &by_parts : &by_signatures;
    double row_size = (double)(layout.bytes_per_row + inner->pathtarget->width + TUPLE_OVERHEAD);
    double batches = ceil(inner->rows * row_size / (work_mem * 1024.0));
    Selectivity same_group = share_passing(root, match->equalities);
    double partitions = Max(work_mem / KILOBYTES_PER_PARTITION, 1);
    double passes = ceil(batches * Max(same_group, 1 / partitions)); /* over an outer row */
    double pairs = outer->rows * inner->rows * same_group * (match->has_inequality ? 0.5 : 1);
    double near = pairs * share_passing(root, list_make1(match->within));
    double measured = Min(near * prices->measured_per_result, pairs);
    QualCost distance;
    QualCost others;
    Cost per_batch = cost_of_time(prices->per_batch);
    Cost to_map = 0;
    Cost to_start = 0;
    Cost inner_work;
    Cost outer_work;

    cost_qual_eval(&distance, list_make1(match->within), root);
    cost_qual_eval(&others, list_concat_copy(match->others, match->filters), root);
    if (!layout.by_parts &&
        Min(outer->rows, inner->rows * Min(1 / batches, same_group)) < FEWEST_ROWS_TO_MAP) {
        measured = pairs;
    } else if (mi_known(match->condition.distance.function) == NULL) {
        to_map = CALLS_TO_MAP * distance.per_tuple;
        to_start = CALLS_TO_TEST * distance.per_tuple;
    } else if (!layout.by_parts) {
        to_map = cost_of_time((double)key_size * MAPPING_NANOSECONDS_PER_BYTE);
    }
    inner_work = inner->total_cost + batches * per_batch +
                 inner->rows * (cost_of_time(ROW_NANOSECONDS + prices->per_inner_row) + to_map);
    outer_work = outer->total_cost - outer->startup_cost +
                 outer->rows * (cost_of_time(ROW_NANOSECONDS) +
                                passes * (cost_of_time(prices->per_probe) + to_map));
    if (batches > 1) {
        double bytes = outer->rows * (double)(outer->pathtarget->width + key_size + TUPLE_OVERHEAD);

        outer_work += seq_page_cost * (passes + 2) * bytes / BLCKSZ;
    }
    path->startup_cost = outer->startup_cost + to_start + distance.startup + others.startup +
                         inner->startup_cost + (inner_work - inner->startup_cost) / batches;
    path->total_cost = outer->startup_cost + to_start + distance.startup + others.startup +
                       inner_work + outer_work + cost_of_time(pairs * prices->per_pair) +
                       measured * distance.per_tuple + near * (cpu_tuple_cost + others.per_tuple) +
                       path->rows * path->pathtarget->cost.per_tuple;
#if PG_VERSION_NUM >= 180000
    path->disabled_nodes = outer->disabled_nodes + inner->disabled_nodes;
#endif
}

void mi_guess_join_selectivity(PlannerInfo* root, RelOptInfo* rel) {
    ListCell* cell;

    foreach (cell, rel->joininfo) {
        RestrictInfo* clause = lfirst(cell);
        MiCondition condition;
        double most_rows = 1;

        if (clause->norm_selec >= 0 || !mi_match_join_condition(root, clause, rel, &condition)) {
            continue;
        }
        for (int i = -1; (i = bms_next_member(clause->clause_relids, i)) >= 0;) {
            RelOptInfo* table = i < root->simple_rel_array_size ? root->simple_rel_array[i] : NULL;

            most_rows = table != NULL ? Max(most_rows, table->tuples) : most_rows;
        }
        mi_store_selectivity(root, clause,
                             Min(NEIGHBOURS_PER_ROW / most_rows, MOST_GUESSED_SELECTIVITY));
    }
}
