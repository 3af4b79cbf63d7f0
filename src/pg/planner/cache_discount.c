/*
 * One search is quickest as a parallel scan, and many as D-files, which have to run for the cache
 * to learn anything. So a table counts as cached once this connection has planned a few searches of
 * it.
 */
#include "pg/planner/cache_discount.h"

#include "parser/parsetree.h"
#include "pg/settings.h"

#define SEARCHES_WITHOUT_DISCOUNT 2

/* Tables that share a slot start each other's count again. */
#define TABLE_SLOTS 509

/* More than a warm search takes, to allow for those that warm it. */
#define SHARE_WHEN_CACHED 0.2

/* The bytes of a usual sketch, and the most of the cache that sketches may take. */
#define SKETCH_BYTES_PER_ROW 34
#define SKETCH_BYTES_PER_PAGE 180
#define SHARE_FOR_SKETCHES 0.75

typedef struct Searched {
    Oid table;
    int times;
} Searched;

static bool searched_often(Oid table) {
    static Searched tables[TABLE_SLOTS];
    Searched* slot = &tables[table % lengthof(tables)];

    if (slot->table != table) {
        *slot = (Searched){table, 0};
    }
    if (slot->times < SEARCHES_WITHOUT_DISCOUNT) {
        slot->times++;
        return false;
    }
    return true;
}

double mi_share_after_cache(PlannerInfo* root, RelOptInfo* rel) {
    const MiCacheSettings* cache = mi_cache_settings();
    double room = SHARE_FOR_SKETCHES * cache->kilobytes * 1024;
    double needed = rel->tuples * SKETCH_BYTES_PER_ROW + (double)rel->pages * SKETCH_BYTES_PER_PAGE;
    double fitting = Min(room / Max(needed, 1), 1);

    if (cache->mode == MI_CACHE_OFF) {
        return 1;
    }
    if (cache->mode == MI_CACHE_AUTO &&
        !searched_often(planner_rt_fetch(rel->relid, root)->relid)) {
        return 1;
    }
    return 1 - fitting * (1 - SHARE_WHEN_CACHED);
}
