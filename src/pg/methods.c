#include "pg/methods.h"

#include "commands/vacuum.h"
#include "pg/build.h"
#include "pg/maintain.h"
#include "pg/opclass.h"
#include "pg/planner/cost.h"
#include "pg/scan.h"
#include "utils/rel.h"

typedef struct StoredOptions {
    int32 header;
    MiOptions options;
} StoredOptions;

enum { SPBTREE, MTREE, DSACLTREE, METHODS };

static relopt_kind kinds[METHODS];

#define OPTION(name, type, field) \
    { name, type, offsetof(StoredOptions, options.field) }

static bytea* parse(int method, Datum given, bool validate) {
    static const relopt_parse_elt fields[] = {
        OPTION("mapping", RELOPT_TYPE_ENUM, pivots_only),
        OPTION("pivots", RELOPT_TYPE_INT, pivots),
        OPTION("curve", RELOPT_TYPE_ENUM, curve),
        OPTION("fillfactor", RELOPT_TYPE_INT, fillfactor),
        OPTION("insertion", RELOPT_TYPE_ENUM, multi_way),
        OPTION("reinsert", RELOPT_TYPE_BOOL, reinsert),
        OPTION("build", RELOPT_TYPE_ENUM, build),
        OPTION("arity", RELOPT_TYPE_INT, arity),
    };

    return build_reloptions(given, validate, kinds[method], sizeof(StoredOptions), fields,
                            lengthof(fields));
}

/* Options steer only what is written later, so changing them need not stop readers or writers. */
void mi_methods_initialize(void) {
    static relopt_enum_elt_def mappings[] = {{"auto", false}, {"pivots", true}, {NULL}};
    static relopt_enum_elt_def curves[] = {
        {"hilbert", MI_CURVE_HILBERT}, {"z", MI_CURVE_Z}, {"none", MI_CURVE_NONE}, {NULL}};
    static relopt_enum_elt_def insertions[] = {{"single_way", false}, {"multi_way", true}, {NULL}};
    static relopt_enum_elt_def builds[] = {
        {"auto", MI_BUILD_AUTO}, {"bulk", MI_BUILD_BULK}, {"insert", MI_BUILD_INSERT}, {NULL}};
    const LOCKMODE lock = ShareUpdateExclusiveLock;

    for (int i = 0; i < METHODS; i++) {
        kinds[i] = add_reloption_kind();
    }
    add_enum_reloption(kinds[SPBTREE], "mapping", "How values are mapped to signatures", mappings,
                       false, "Valid values are \"auto\" and \"pivots\".", lock);
    add_int_reloption(kinds[SPBTREE], "pivots", "Number of pivots, or 0 to choose from the data", 0,
                      0, 128, lock);
    add_enum_reloption(kinds[SPBTREE], "curve", "Space-filling curve that orders the entries",
                       curves, MI_CURVE_HILBERT,
                       "Valid values are \"hilbert\", \"z\" and \"none\".", lock);
    add_int_reloption(kinds[SPBTREE] | kinds[MTREE], "fillfactor",
                      "Percentage to which a build fills leaves", 0, 10, 100, lock);
    add_int_reloption(kinds[MTREE], "pivots", "Number of pivots, or 0 for the plain M-tree", -1, 0,
                      128, lock);
    add_enum_reloption(kinds[MTREE], "insertion", "How an insertion finds its leaf", insertions,
                       false, "Valid values are \"single_way\" and \"multi_way\".", lock);
    add_int_reloption(kinds[DSACLTREE], "arity", "Most neighbours of a node", 0, 2, 64, lock);
    add_bool_reloption(kinds[MTREE], "reinsert",
                       "Whether a build reinserts the outliers of full leaves", false, lock);
    add_enum_reloption(kinds[MTREE], "build", "Whether a build loads in bulk or inserts row by row",
                       builds, MI_BUILD_AUTO, "Valid values are \"auto\", \"bulk\" and \"insert\".",
                       lock);
}

/* The server leaves this one property to each method. */
static bool property(Oid index, int column, IndexAMProperty which, const char* name, bool* result,
                     bool* null) {
    if (which != AMPROP_DISTANCE_ORDERABLE || column == 0) {
        return false;
    }
    *result = true;
    return true;
}

static Datum describe(int method) {
    IndexAmRoutine* routine = makeNode(IndexAmRoutine);

    routine->amstrategies = MI_STRATEGIES;
    routine->amsupport = MI_PROCS;
    routine->amcanorderbyop = true;
    routine->amoptionalkey = true;
    routine->amusemaintenanceworkmem = false;
    routine->amparallelvacuumoptions = VACUUM_OPTION_PARALLEL_BULKDEL;
    routine->ambuild = mi_build;
    routine->ambuildempty = mi_build_empty;
    routine->ambuildphasename = mi_build_phase_name;
    routine->aminsert = mi_insert;
    routine->ambulkdelete = mi_bulk_delete;
    routine->amvacuumcleanup = mi_vacuum_cleanup;
    routine->amcostestimate = mi_cost_estimate;
    routine->amoptions = mi_methods[method].parse_options;
    routine->amproperty = property;
    routine->amvalidate = mi_validate;
    routine->amadjustmembers = mi_adjust_members;
    routine->ambeginscan = mi_begin_scan;
    routine->amrescan = mi_rescan;
    routine->amgettuple = mi_get_tuple;
    routine->amgetbitmap = mi_get_bitmap;
    routine->amendscan = mi_end_scan;
    return PointerGetDatum(routine);
}

#define DEFINE_METHOD(name, number)                            \
    static bytea* name##_options(Datum given, bool validate) { \
        return parse(number, given, validate);                 \
    }                                                          \
    PG_FUNCTION_INFO_V1(metricidx_##name##_handler);           \
    Datum metricidx_##name##_handler(PG_FUNCTION_ARGS) {       \
        return describe(number);                               \
    }

DEFINE_METHOD(spbtree, SPBTREE)
DEFINE_METHOD(mtree, MTREE)
DEFINE_METHOD(dsacltree, DSACLTREE)

const MiMethod mi_methods[METHODS] = {
    {"spbtree", spbtree_options}, {"mtree", mtree_options}, {"dsacltree", dsacltree_options}};
const int mi_method_count = METHODS;

const MiMethod* mi_method_of(Relation index) {
    for (int i = 0; index->rd_indam != NULL && i < METHODS; i++) {
        if (index->rd_indam->amoptions == mi_methods[i].parse_options) {
            return &mi_methods[i];
        }
    }
    return NULL;
}

const MiOptions* mi_options_of(Relation index) {
    return index->rd_options == NULL ? NULL : &((StoredOptions*)index->rd_options)->options;
}
