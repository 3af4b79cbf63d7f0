/*
 * metricidx_register() and metricidx_unregister(). A registered metric is ordinary SQL objects,
 * which pg_dump saves: a function NAME_ops, an operator, and a class NAME_ops for each method.
 */
#include "pg/distance/function.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "executor/spi.h"
#include "pg/am/handler.h"
#include "pg/am/opclass.h"
#include "pg/distance/wrapper.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/regproc.h"
#include "utils/syscache.h"

static void require_superuser(void) {
    if (!superuser()) {
        ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
                errmsg("must be superuser to register or unregister a metric"),
                errdetail("Only a superuser can create operator classes."));
    }
}

/* Every name in a statement must be quoted and qualified. */
static void run(const char* statement) {
    SPI_connect();
    if (SPI_execute(statement, false, 0) != SPI_OK_UTILITY) {
        elog(ERROR, "could not run: %s", statement);
    }
    SPI_finish();
}

static char* class_name(text* metric) {
    char* name = psprintf("%s_ops", text_to_cstring(metric));

    if (VARSIZE_ANY_EXHDR(metric) == 0 || strlen(name) >= NAMEDATALEN) {
        ereport(
            ERROR, errcode(ERRCODE_INVALID_NAME),
            errmsg("a metric's name must have 1 to %d bytes", NAMEDATALEN - (int)sizeof("_ops")));
    }
    return name;
}

/* An operator cannot be quoted, so it must be what the lexer reads as one token. */
static void require_operator_name(const char* name) {
    size_t length = strlen(name);

    if (length == 0 || length >= NAMEDATALEN || strspn(name, "+-*/<>=~!@#%^&|`?") != length ||
        strstr(name, "--") != NULL || strstr(name, "/*") != NULL || strcmp(name, "=>") == 0 ||
        (length > 1 && strchr("+-", name[length - 1]) && !strpbrk(name, "~!@#%^&|`?"))) {
        ereport(ERROR, errcode(ERRCODE_INVALID_NAME),
                errmsg("\"%s\" is not a valid operator name", name));
    }
}

static const char* parallel_word(char safety) {
    switch (safety) {
        case PROPARALLEL_SAFE:
            return "SAFE";
        case PROPARALLEL_RESTRICTED:
            return "RESTRICTED";
        default:
            return "UNSAFE";
    }
}

/* A wrapper has the cost and the parallel safety of its function. */
static const char* function_attributes(Oid function) {
    HeapTuple tuple = SearchSysCacheCopy1(PROCOID, ObjectIdGetDatum(function));
    Form_pg_proc form = (Form_pg_proc)GETSTRUCT(tuple);

    return psprintf("IMMUTABLE STRICT COST %g PARALLEL %s", form->procost,
                    parallel_word(form->proparallel));
}

/* The wrapper among the functions of this name, which is searched for unless it has a schema. */
static Oid find_wrapper(List* name) {
    FuncCandidateList found = FuncnameGetCandidates(name, 2, NIL, false, false, false, true);

    for (; found != NULL; found = found->next) {
        if (mi_is_wrapper(found->oid)) {
            return found->oid;
        }
    }
    return InvalidOid;
}

static List* operators_of(Oid function) {
    Relation catalog = table_open(OperatorRelationId, AccessShareLock);
    List* found = NIL;
    SysScanDesc scan;
    ScanKeyData key;
    HeapTuple tuple;

    ScanKeyInit(&key, Anum_pg_operator_oprcode, BTEqualStrategyNumber, F_OIDEQ,
                ObjectIdGetDatum(function));
    scan = systable_beginscan(catalog, InvalidOid, false, NULL, 1, &key);
    while (HeapTupleIsValid(tuple = systable_getnext(scan))) {
        found = lappend_oid(found, ((Form_pg_operator)GETSTRUCT(tuple))->oid);
    }
    systable_endscan(scan);
    table_close(catalog, AccessShareLock);
    return found;
}

/* Drops whichever of a metric's objects exist. It fails while an index or a view needs one. */
static void drop_metric(Oid wrapper, const char* name) {
    const char* schema = get_namespace_name(get_func_namespace(wrapper));
    ListCell* cell;

    for (int i = 0; i < mi_method_count; i++) {
        run(psprintf("DROP OPERATOR FAMILY IF EXISTS %s USING %s",
                     quote_qualified_identifier(schema, name), mi_methods[i].name));
    }
    foreach (cell, operators_of(wrapper)) {
        run(psprintf("DROP OPERATOR %s", format_operator_qualified(lfirst_oid(cell))));
    }
    run(psprintf("DROP FUNCTION %s", format_procedure_qualified(wrapper)));
}

/* `self` is metricidx_register() itself, in whose schema the extension's other objects are. */
static void register_metric(Oid self, text* metric, Oid function, const char* symbol) {
    const char* home = quote_identifier(get_namespace_name(get_func_namespace(self)));
    const char* problem = mi_validate_function(function);
    char* name = class_name(metric);
    char* schema =
        get_namespace_name(QualifiedNameGetCreationNamespace(list_make1(makeString(name)), &name));
    List* name_list = list_make2(makeString(schema), makeString(name));
    const char* qualified = quote_qualified_identifier(schema, name);
    const char* op = psprintf("%s.%s", quote_identifier(schema), symbol);
    const char* type;
    const char* pair;
    Oid* arguments;
    int count;
    Oid leftover;

    require_superuser();
    require_operator_name(symbol);
    if (problem != NULL) {
        ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
                errmsg("function %s cannot serve as a distance", format_procedure(function)),
                errdetail("%s", problem));
    }
    if (OidIsValid(get_opclass_oid(get_index_am_oid(mi_methods[0].name, false), name_list, true))) {
        ereport(ERROR, errcode(ERRCODE_DUPLICATE_OBJECT),
                errmsg("metric \"%s\" already exists", text_to_cstring(metric)));
    }
    /* In a database that version 1.0 restored, dropping a function leaves its wrapper behind. */
    leftover = find_wrapper(name_list);
    if (OidIsValid(leftover) && !OidIsValid(mi_function_behind(leftover, true))) {
        drop_metric(leftover, name);
    }
    get_func_signature(function, &arguments, &count);
    type = format_type_be_qualified(arguments[0]);
    pair = psprintf("(%s, %s)", type, type);

    run(
        psprintf("CREATE FUNCTION %s%s RETURNS pg_catalog.float8 LANGUAGE c %s "
                 "SUPPORT %s.metricidx_support "
                 "AS '$libdir/metricidx', 'metricidx_registered'",
                 qualified, pair, function_attributes(function), home));

    run(
        psprintf("CREATE OPERATOR %s (FUNCTION = %s, LEFTARG = %s, RIGHTARG = %s, "
                 "COMMUTATOR = OPERATOR(%s))",
                 op, qualified, type, type, op));
    for (int i = 0; i < mi_method_count; i++) {
        run(
            psprintf("CREATE OPERATOR CLASS %s FOR TYPE %s USING %s AS "
                     "OPERATOR 1 %s %s FOR ORDER BY pg_catalog.float_ops, "
                     "OPERATOR 2 %s.<@~ (pg_catalog.anyelement, pg_catalog.record), "
                     "OPERATOR 3 %s.<@~> (pg_catalog.anyelement, pg_catalog.record) "
                     "FOR ORDER BY pg_catalog.float_ops, FUNCTION 1 %s%s, FUNCTION 2 %s",
                     qualified, type, mi_methods[i].name, op, pair, home, home, qualified, pair,
                     format_procedure_qualified(function)));
    }
}

/* The function comes as regprocedure, or as text to be read as one. */
PG_FUNCTION_INFO_V1(metricidx_register);
Datum metricidx_register(PG_FUNCTION_ARGS) {
    Datum function = PG_GETARG_DATUM(1);
    Oid* declared;
    int count;

    if (PG_ARGISNULL(0) || PG_ARGISNULL(1) || PG_ARGISNULL(2)) {
        ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
                errmsg("a metric needs a name, a function and an operator"));
    }
    get_func_signature(fcinfo->flinfo->fn_oid, &declared, &count);
    if (declared[1] == TEXTOID) {
        function =
            DirectFunctionCall1(regprocedurein, CStringGetDatum(TextDatumGetCString(function)));
    }
    register_metric(fcinfo->flinfo->fn_oid, PG_GETARG_TEXT_PP(0), DatumGetObjectId(function),
                    text_to_cstring(PG_GETARG_TEXT_PP(2)));
    PG_RETURN_VOID();
}

/* A class names its wrapper even if that was renamed. If the classes are gone, the name must do. */
static Oid wrapper_of_metric(char* name) {
    Oid opclass = OpclassnameGetOpcid(get_index_am_oid(mi_methods[0].name, false), name);
    Oid family;
    Oid type;

    if (!get_opclass_opfamily_and_input_type(opclass, &family, &type)) {
        return find_wrapper(list_make1(makeString(name)));
    }
    if (!OidIsValid(get_opfamily_proc(family, type, type, MI_USER_PROC))) {
        return InvalidOid;
    }
    return get_opfamily_proc(family, type, type, MI_DISTANCE_PROC);
}

PG_FUNCTION_INFO_V1(metricidx_unregister);
Datum metricidx_unregister(PG_FUNCTION_ARGS) {
    char* name = class_name(PG_GETARG_TEXT_PP(0));
    Oid wrapper = wrapper_of_metric(name);

    require_superuser();
    if (!OidIsValid(wrapper)) {
        ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
                errmsg("no metric \"%s\" is registered in the search path",
                       text_to_cstring(PG_GETARG_TEXT_PP(0))));
    }
    drop_metric(wrapper, name);
    PG_RETURN_VOID();
}
