/* Tells the cache which D-files search the same keys. */
#ifndef METRICIDX_KEY_IDENTITY_H
#define METRICIDX_KEY_IDENTITY_H

#include "pg/host/errors.h"

#include "nodes/primnodes.h"

/*
 * Takes a key over the range table entry `relid`, and the user's function that measures it, if
 * any. Returns a number that only equal arguments get, or 0 if the key's value depends on
 * more than the columns of a row.
 */
extern uint64 mi_key_identity(Expr* key, Index relid, Oid function, Oid collation);

/* Whether a key is a plain column, as opposed to an expression that may call functions. */
extern bool mi_key_is_column(Expr* key);

#endif
