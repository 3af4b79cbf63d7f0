/* What the executor nodes share for EXPLAIN. */
#ifndef METRICIDX_EXPLAIN_H
#define METRICIDX_EXPLAIN_H

#include "pg/host/errors.h"

#include "commands/explain.h"
#include "nodes/makefuncs.h"
#include "utils/ruleutils.h"

#if PG_VERSION_NUM >= 180000
#include "commands/explain_format.h"
#include "commands/explain_state.h"
#endif

/* Shows the list that is this `part` of a custom scan's expressions, unless it is empty. */
static inline void mi_explain_expressions(const char* label, int part, Plan* plan, List* ancestors,
                                          ExplainState* es) {
    List* expressions = list_nth(((CustomScan*)plan)->custom_exprs, part);
    bool with_tables = es->verbose || ((CustomScan*)plan)->custom_plans != NIL;

    if (expressions != NIL) {
        List* context = set_deparse_context_plan(es->deparse_cxt, plan, ancestors);

        ExplainPropertyText(
            label,
            deparse_expression((Node*)make_ands_explicit(expressions), context, with_tables, false),
            es);
    }
}

#endif
