#include "pg/distance/known.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "utils/builtins.h"
#include "utils/float.h"
#include "utils/syscache.h"

/* The words of the table. */
#define NEVER_FAILS true
#define MAY_FAIL false

#define ROW(symbol, metric, input, failure, ...) \
    static const MiBuiltin builtin_##symbol = {#metric, MI_CODEC input, failure};
#include "core/metric/catalogue.def"

static const MiKnown known_functions[] = {
#define ROW(symbol, ...) {"metricidx", "metricidx_" #symbol, &builtin_##symbol},
#define SCORE(name, base, ...) {"metricidx", "metricidx_" #name, &builtin_##base, #name},
#define SAME_AS(library, symbol, base) {library, symbol, &builtin_##base, NULL, true},
#define COMPUTED_AS(library, symbol, base, name) {library, symbol, &builtin_##base, #name, true},
#define CALLED_BY(library, symbol, base, name) \
    {library, symbol, &builtin_##base, #name, true, true},
#include "core/metric/catalogue.def"
};

typedef struct Symbol {
    char library[NAMEDATALEN]; /* without its folder */
    char name[NAMEDATALEN];
} Symbol;

static void read_text(HeapTuple tuple, AttrNumber column, char* out, size_t size) {
    bool null;
    Datum value = SysCacheGetAttr(PROCOID, tuple, column, &null);

    out[0] = '\0';
    if (!null) {
        text_to_cstring_buffer((text*)DatumGetPointer(value), out, size);
    }
}

/* Returns false unless the function is in a loadable library. */
static bool find_symbol(Oid function, Symbol* out) {
    HeapTuple tuple;
    bool loadable;

    if (function < FirstNormalObjectId) {
        return false;
    }
    tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
    if (!HeapTupleIsValid(tuple)) {
        return false;
    }
    loadable = ((Form_pg_proc)GETSTRUCT(tuple))->prolang == ClanguageId;
    if (loadable) {
        char path[MAXPGPATH];
        const char* separator;

        read_text(tuple, Anum_pg_proc_probin, path, sizeof(path));
        read_text(tuple, Anum_pg_proc_prosrc, out->name, sizeof(out->name));
        separator = last_dir_separator(path);
        strlcpy(out->library, separator != NULL ? separator + 1 : path, sizeof(out->library));
    }
    ReleaseSysCache(tuple);
    return loadable;
}

static bool is_named(const Symbol* symbol, const char* library, const char* name) {
    return strcmp(symbol->name, name) == 0 && strcmp(symbol->library, library) == 0;
}

Oid mi_function_in(Oid schema, const char* name, const Oid* types, int count) {
    return GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(name),
                           PointerGetDatum(buildoidvector(types, count)), ObjectIdGetDatum(schema));
}

bool mi_is_symbol(Oid function, const char* library, const char* symbol) {
    Symbol found;

    return find_symbol(function, &found) && is_named(&found, library, symbol);
}

const MiKnown* mi_known(Oid function) {
    Symbol symbol;

    if (!find_symbol(function, &symbol)) {
        return NULL;
    }
    for (size_t i = 0; i < lengthof(known_functions); i++) {
        if (is_named(&symbol, known_functions[i].library, known_functions[i].symbol)) {
            return &known_functions[i];
        }
    }
    return NULL;
}

const MiBuiltin* mi_builtin_of(Oid function) {
    const MiKnown* known = mi_known(function);

    return known != NULL && known->score == NULL && !known->foreign ? known->base : NULL;
}

MiValues mi_known_values(const MiKnown* known) {
    MiValues values = {0, get_float8_infinity()};

    if (known != NULL) {
        MiFunctionSpec function = {.score = known->score, .calls_foreign = known->called};

        mi_check(mi_describe_values(known->base->metric, &function, &values), NULL);
        /* Edits may have negative costs. */
        if (known->called && !mi_is_pgvector(&known->base->codec)) {
            values.low = -get_float8_infinity();
        }
    }
    return values;
}

bool mi_known_is_similarity(const MiKnown* known) {
    return mi_known_is_score(known) && mi_known_values(known).similarity;
}
