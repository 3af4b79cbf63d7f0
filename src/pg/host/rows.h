/* What the table says of the rows that an index points to. */
#ifndef METRICIDX_ROWS_H
#define METRICIDX_ROWS_H

#include "pg/host/errors.h"

#include "utils/snapshot.h"

struct MiHostRows {
    Oid table; /* locked by the caller */

    /* Count a row as dead only if no snapshot on a standby can see it either. */
    bool mind_standbys;
};

/* Whether the snapshot sees any version in the row's HOT chain. It locks a page of the table. */
extern bool mi_row_is_visible(Relation table, uint64 tid, Snapshot snapshot);

#endif
