#include "pg/planner/cost.h"

#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/planner.h"
#include "pg/planner/distinct.h"

#if PG_VERSION_NUM < 160000

static create_upper_paths_hook_type previous_hook = NULL;

static bool is_ordered_search(Path* path) {
    if (IsA(path, ProjectionPath)) {
        return is_ordered_search(((ProjectionPath*)path)->subpath);
    }
    return IsA(path, IndexPath) && mi_is_ours(((IndexPath*)path)->indexinfo);
}

/* A search gives the first key. Sorting its ties by the others brings equal rows together. */
static void add_distinct_paths(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output) {
    List* keys = root->distinct_pathkeys;
    double rows = ((Path*)linitial(output->pathlist))->rows;
    ListCell* cell;

    /* DISTINCT ON keeps the first row of the whole ORDER BY. */
    if (root->parse->hasDistinctOn && list_length(keys) < list_length(root->sort_pathkeys)) {
        keys = root->sort_pathkeys;
    }
    foreach (cell, input->pathlist) {
        Path* path = lfirst(cell);
        int presorted;

        if (is_ordered_search(path) &&
            !pathkeys_count_contained_in(keys, path->pathkeys, &presorted) && presorted > 0) {
            path = (Path*)create_incremental_sort_path(root, output, path, keys, presorted, -1);
            add_path(output, (Path*)create_upper_unique_path(
                                 root, output, path, list_length(root->distinct_pathkeys), rows));
        }
    }
}

static void add_upper_paths(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* input,
                            RelOptInfo* output, void* extra) {
    if (stage == UPPERREL_DISTINCT && enable_incremental_sort && root->distinct_pathkeys != NIL) {
        add_distinct_paths(root, input, output);
    }
    if (previous_hook != NULL) {
        previous_hook(root, stage, input, output, extra);
    }
}

void mi_distinct_initialize(void) {
    previous_hook = create_upper_paths_hook;
    create_upper_paths_hook = add_upper_paths;
}

#else

void mi_distinct_initialize(void) {}

#endif
