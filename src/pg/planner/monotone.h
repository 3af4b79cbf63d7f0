/*
 * Expressions that only ever rise, or only ever fall, with a number inside them: 1 - d / 9, or
 * cos(angle). Such a form sorts as the number does, and a bound on it gives one on the number.
 */
#ifndef METRICIDX_MONOTONE_H
#define METRICIDX_MONOTONE_H

#include "pg/host/errors.h"

#include "fmgr.h"
#include "nodes/pathnodes.h"

typedef struct MiForm {
    List* steps; /* the outermost first */
    bool falling;
} MiForm;

/* Takes off casts that change no value. */
extern Expr* mi_without_exact_casts(Expr* expression);

/* Takes steps off an expression for as long as it can, and returns what is left. */
extern Expr* mi_peel_form(Expr* expression, MiForm* form);

/* Whether every step is monotone if what is inside lies between these. */
extern bool mi_form_holds(const MiForm* form, double low, double high);

/*
 * Takes a `limit` from above, or from below, on a form: a number, or an array of which the loosest
 * counts. Returns one on what is inside, rounded outward, or NULL if that cannot be had. If the
 * form falls, that limit is from the other side.
 */
extern Expr* mi_limit_inside(PlannerInfo* root, const MiForm* form, Expr* limit, bool from_above);

/* The same, for a limit that is known only when the query runs. */
extern PGDLLEXPORT Datum metricidx_radius(PG_FUNCTION_ARGS);

#endif
