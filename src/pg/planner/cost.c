#include "pg/planner/cost.h"

#include "optimizer/optimizer.h"
#include "pg/scan.h"

bool mi_is_ours(IndexOptInfo* index) {
    return (void (*)(void))index->amcostestimate == (void (*)(void))mi_cost_estimate;
}

void mi_set_selectivity(PlannerInfo* root, IndexOptInfo* index, List* clauses) {
    ListCell* cell;
    foreach (cell, clauses) {
        lfirst_node(IndexClause, cell)->rinfo->norm_selec = 0.0001;
    }
}

void mi_cost_estimate(PlannerInfo* root, IndexPath* path, double loops, Cost* startup, Cost* total,
                      Selectivity* selectivity, double* correlation, double* pages) {
    path->path.pathtype = T_IndexScan;
    *startup = 1;
    *selectivity = path->indexclauses ? 0.0001 : 1;
    *total = 1 + path->indexinfo->tuples * *selectivity * 0.05;
    *correlation = 0;
    *pages = 1;
    if (root->limit_tuples > 0)
        mi_expect_rows(path->indexinfo->indexoid, root->limit_tuples);
}
