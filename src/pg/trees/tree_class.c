#include "pg/trees/tree_class.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/reloptions.h"
#include "access/spgist.h"
#include "access/table.h"
#include "catalog/pg_amproc.h"
#include "catalog/pg_type.h"
#include "pg/am/opclass.h"
#include "pg/distance/builtin.h"
#include "utils/fmgroids.h"

enum {
#define TREE(name) TREE_##name,
#include "core/trees/trees.def"
};

/*
 * The server tells a support function nothing of its class but the options. So the class is there
 * too, as options that have one possible value and are never stored.
 */
typedef struct TreeOptions {
    int32 header;
    int tree;
    int family;
    int type;
} TreeOptions;

static void open_class(const TreeOptions* options, MiTreeClass* out) {
    const MiBuiltin* builtin;

    out->family = (Oid)options->family;
    out->type = (Oid)options->type;
    out->distance = get_opcode(mi_distance_operator(out->family, out->type, out->type));
    builtin = mi_builtin_of(out->distance);
    if (builtin == NULL) {
        ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
                errmsg("a tree on SP-GiST needs a built-in distance"));
    }
    mi_builtin_open(builtin, out->type, &out->metric, &out->codec);
    mi_own(CurrentMemoryContext, &out->core);
    mi_check(mi_tree_new(&out->metric, options->tree, &out->core), NULL);
}

MiTreeClass* mi_tree_class(FunctionCallInfo fcinfo) {
    if (fcinfo->flinfo->fn_extra == NULL) {
        MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
        MiTreeClass* opened = palloc0(sizeof(MiTreeClass));

        /* This raises an error if the caller is not an index. */
        open_class((TreeOptions*)PG_GET_OPCLASS_OPTIONS(), opened);
        fcinfo->flinfo->fn_extra = opened;
        MemoryContextSwitchTo(caller);
    }
    return fcinfo->flinfo->fn_extra;
}

MiTreeNode mi_tree_node(Datum prefix, const Datum* labels, int count) {
    uint64* cells = palloc(count * sizeof(uint64));

    for (int i = 0; i < count; i++) {
        cells[i] = (uint64)DatumGetInt64(labels[i]);
    }
    return (MiTreeNode){mi_bytes_of(prefix), cells, count};
}

static void validate(void* parsed, relopt_value* values, int count) {
    const TreeOptions* options = parsed;
    MiTreeClass* opened = palloc0(sizeof(MiTreeClass));

    open_class(options, opened);
    if (options->tree == TREE_bk && !mi_tree_is_integral(opened->core)) {
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("a BK-tree needs a distance that is an integer"),
                errhint("Use tree = 'vp', which parts any distances into rings."));
    }
}

/* Each class has an options function of its own, by which it is found. */
static FormData_pg_amproc member_of(Oid function) {
    Relation members = table_open(AccessMethodProcedureRelationId, AccessShareLock);
    FormData_pg_amproc found = {0};
    ScanKeyData key;
    SysScanDesc scan;
    HeapTuple row;

    ScanKeyInit(&key, Anum_pg_amproc_amproc, BTEqualStrategyNumber, F_OIDEQ,
                ObjectIdGetDatum(function));
    scan = systable_beginscan(members, InvalidOid, false, NULL, 1, &key);
    row = systable_getnext(scan);
    if (HeapTupleIsValid(row)) {
        found = *(Form_pg_amproc)GETSTRUCT(row);
    }
    systable_endscan(scan);
    table_close(members, AccessShareLock);
    return found;
}

static void add_fixed_option(local_relopts* options, const char* name, Oid value, int offset) {
    add_local_int_reloption(options, name, "Internal", (int)value, (int)value, (int)value, offset);
}

PG_FUNCTION_INFO_V1(metricidx_tree_options);
Datum metricidx_tree_options(PG_FUNCTION_ARGS) {
    static relopt_enum_elt_def trees[] = {
#define TREE(name) {#name, TREE_##name},
#include "core/trees/trees.def"
        {NULL}};
    static const char* const valid =
        "Valid values are:"
#define TREE(name) " " #name
#include "core/trees/trees.def"
        ".";
    local_relopts* options = (local_relopts*)PG_GETARG_POINTER(0);
    FormData_pg_amproc member = member_of(fcinfo->flinfo->fn_oid);

    init_local_reloptions(options, sizeof(TreeOptions));
    add_local_enum_reloption(options, "tree", "Kind of tree", trees, 0, valid,
                             offsetof(TreeOptions, tree));
    add_fixed_option(options, "family", member.amprocfamily, offsetof(TreeOptions, family));
    add_fixed_option(options, "type", member.amproclefttype, offsetof(TreeOptions, type));
    register_reloptions_validator(options, validate);
    PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(metricidx_tree_config);
Datum metricidx_tree_config(PG_FUNCTION_ARGS) {
    *(spgConfigOut*)PG_GETARG_POINTER(1) =
        (spgConfigOut){.prefixType = BYTEAOID, .labelType = INT8OID, .leafType = BYTEAOID};
    PG_RETURN_VOID();
}
