#include "pg/planner/rights.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/planmain.h"

static bool is_restricted(Oid function, void* root) {
    record_plan_function_dependency(root, function);
    return !mi_may_execute(function, ACL_ID_PUBLIC);
}

static bool calls_restricted(Node* node, void* root) {
    if (node == NULL) {
        return false;
    }
    return check_functions_in_node(node, is_restricted, root) ||
           expression_tree_walker(node, calls_restricted, root);
}

bool mi_anyone_may_evaluate(PlannerInfo* root, Expr* expression) {
    return !calls_restricted((Node*)expression, root);
}

bool mi_user_may_call(PlannerInfo* root, Oid function) {
    if (!is_restricted(function, root)) {
        return true;
    }
    root->glob->dependsOnRole = true;
    return mi_may_execute(function, GetUserId());
}
