#include "pg/am/handler.h"

#include "access/htup_details.h"
#include "catalog/pg_index.h"
#include "commands/vacuum.h"
#include "lib/stringinfo.h"
#include "pg/am/build.h"
#include "pg/am/insert.h"
#include "pg/am/opclass.h"
#include "pg/am/scan.h"
#include "pg/am/vacuum.h"
#include "pg/planner/cost.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/syscache.h"

typedef struct StoredOptions {
    int32 header;
    MiOptions options;
} StoredOptions;

enum { SPBTREE, MTREE, DSACLTREE, METHODS };

static relopt_kind kinds[METHODS];

static bytea* parse(int method, Datum given, bool validate) {
    static const relopt_parse_elt fields[] = {
#define FIELD(name, type) {#name, type, offsetof(StoredOptions, options.name)},
#define INT_OPTION(name, ...) FIELD(name, RELOPT_TYPE_INT)
#define BOOL_OPTION(name, ...) FIELD(name, RELOPT_TYPE_BOOL)
#define ENUM_OPTION(name, ...) FIELD(name, RELOPT_TYPE_ENUM)
#include "core/index/options.def"
    };

    return build_reloptions(given, validate, kinds[method], sizeof(StoredOptions), fields,
                            lengthof(fields));
}

/* Options steer only what is written later, so changing them need not stop readers or writers. */
#define OPTION_LOCK ShareUpdateExclusiveLock

/* Adds an option whose value is the position of one of the words, which end in NULL. */
static void add_enum_option(bits32 methods, const char* name, const char* description,
                            const char* const* words) {
    /* The server keeps pointers to the choices and the message. */
    MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);
    relopt_enum_elt_def* choices;
    StringInfoData valid;
    int count = 0;

    while (words[count] != NULL) {
        count++;
    }
    Assert(count > 0);
    choices = palloc0((count + 1) * sizeof(relopt_enum_elt_def));
    initStringInfo(&valid);
    appendStringInfoString(&valid, "Valid values are ");
    for (int i = 0; i < count; i++) {
        choices[i] = (relopt_enum_elt_def){words[i], i};
        if (i > 0) {
            appendStringInfoString(&valid, i == count - 1 ? " and " : ", ");
        }
        appendStringInfo(&valid, "\"%s\"", words[i]);
    }
    appendStringInfoChar(&valid, '.');
    MemoryContextSwitchTo(caller);
    add_enum_reloption(methods, name, description, choices, 0, valid.data, OPTION_LOCK);
}

void mi_methods_initialize(void) {
    for (int method = 0; method < METHODS; method++) {
        kinds[method] = add_reloption_kind();
    }

    /* The table names methods by these. */
    const bits32 spbtree = kinds[SPBTREE];
    const bits32 mtree = kinds[MTREE];
    const bits32 dsacltree = kinds[DSACLTREE];

#define INT_OPTION(name, methods, description, unset, least, most) \
    add_int_reloption(methods, #name, description, unset, least, most, OPTION_LOCK);
#define BOOL_OPTION(name, methods, description) \
    add_bool_reloption(methods, #name, description, false, OPTION_LOCK);
#define ENUM_OPTION(name, methods, description, type, ...) \
    add_enum_option(methods, #name, description, (const char* const[]){__VA_ARGS__, NULL});
#define CHOICE(word, value) word
#include "core/index/options.def"
}

/* 0 if the index has been dropped meanwhile. */
static int column_count(Oid index) {
    HeapTuple tuple = SearchSysCache1(INDEXRELID, ObjectIdGetDatum(index));
    int count = 0;

    if (HeapTupleIsValid(tuple)) {
        count = ((Form_pg_index)GETSTRUCT(tuple))->indnkeyatts;
        ReleaseSysCache(tuple);
    }
    return count;
}

/* Only the key orders by distance, and only filters take arrays. */
static bool property(int method, Oid index, int column, IndexAMProperty which, bool* result) {
    if (which == AMPROP_CAN_MULTI_COL && !OidIsValid(index)) {
        *result = mi_methods[method].filters;
        return true;
    }
    if ((which == AMPROP_DISTANCE_ORDERABLE || which == AMPROP_SEARCH_ARRAY) && column > 0) {
        bool key = column == column_count(index);

        *result = key == (which == AMPROP_DISTANCE_ORDERABLE);
        return true;
    }
    return false;
}

static Datum describe(int method, amproperty_function method_property) {
    IndexAmRoutine* routine = makeNode(IndexAmRoutine);

    routine->amstrategies = MI_STRATEGIES;
    routine->amsupport = MI_PROCS;
    routine->amcanorderbyop = true;
    routine->amcanmulticol = true; /* so that the build can refuse with a hint */
    routine->amsearcharray = mi_methods[method].filters;
    routine->amoptionalkey = true;
    routine->amusemaintenanceworkmem = false; /* only a refit does, in the leader alone */
    routine->amparallelvacuumoptions = VACUUM_OPTION_PARALLEL_BULKDEL;
    routine->ambuild = mi_build;
    routine->ambuildempty = mi_build_empty;
    routine->ambuildphasename = mi_build_phase_name;
    routine->aminsert = mi_insert;
    routine->ambulkdelete = mi_bulk_delete;
    routine->amvacuumcleanup = mi_vacuum_cleanup;
    routine->amcostestimate = mi_cost_estimate;
    routine->amoptions = mi_methods[method].parse_options;
    routine->amproperty = method_property;
    routine->amvalidate = mi_validate;
    routine->amadjustmembers = mi_adjust_members;
    routine->ambeginscan = mi_begin_scan;
    routine->amrescan = mi_rescan;
    routine->amgettuple = mi_get_tuple;
    routine->amgetbitmap = mi_get_bitmap;
    routine->amendscan = mi_end_scan;
    return PointerGetDatum(routine);
}

#define DEFINE_METHOD(name, number)                                                             \
    static bytea* name##_options(Datum given, bool validate) {                                  \
        return parse(number, given, validate);                                                  \
    }                                                                                           \
    static bool name##_property(Oid index, int column, IndexAMProperty which, const char* word, \
                                bool* result, bool* null) {                                     \
        return property(number, index, column, which, result);                                  \
    }                                                                                           \
    PG_FUNCTION_INFO_V1(metricidx_##name##_handler);                                            \
    Datum metricidx_##name##_handler(PG_FUNCTION_ARGS) {                                        \
        return describe(number, name##_property);                                               \
    }

DEFINE_METHOD(spbtree, SPBTREE)
DEFINE_METHOD(mtree, MTREE)
DEFINE_METHOD(dsacltree, DSACLTREE)

const MiMethod mi_methods[METHODS] = {
    {"spbtree", spbtree_options, true}, {"mtree", mtree_options}, {"dsacltree", dsacltree_options}};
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
