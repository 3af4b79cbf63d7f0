/* The core's pages, in the server's buffers and generic WAL. */
#ifndef METRICIDX_PAGES_H
#define METRICIDX_PAGES_H

#include "pg/host/errors.h"

#include "storage/bufmgr.h"

struct MiHostPages {
    Relation index;
    ForkNumber fork;
    BufferAccessStrategy strategy;
    Snapshot snapshot; /* of a scan */

    /* A build writes no WAL, and remembers one page with room instead of a free space map. */
    bool building;
    BlockNumber open_block;
    size_t open_room;

    /* VACUUM brings the upper levels of the map up to date once, at its end. */
    bool vacuuming;
};

#endif
