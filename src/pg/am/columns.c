#include "pg/am/columns.h"

#include "access/genam.h"
#include "catalog/pg_type.h"
#include "pg/am/handler.h"
#include "pg/am/opclass.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#define NULL_LABEL 0

/* Indexes store labels, so nothing here may change. */
typedef struct FilterType {
    Oid type;
    uint8 size;      /* of a label */
    bool ordered;    /* a signed integer of that size */
    PGFunction hash; /* for a value that no label can hold */
} FilterType;

static const FilterType filter_types[] = {{BOOLOID, 1},
                                          {INT2OID, 2, true},
                                          {INT4OID, 4, true},
                                          {INT8OID, 8, true},
                                          {DATEOID, 4, true},
                                          {TIMESTAMPOID, 8, true},
                                          {TIMESTAMPTZOID, 8, true},
                                          {ANYENUMOID, 4},
                                          {TEXTOID, 4, false, hashtext},
                                          {UUIDOID, 4, false, uuid_hash}};

/* NULL if no filter has that type. */
static const FilterType* filter_type(Oid type) {
    for (size_t i = 0; i < lengthof(filter_types); i++) {
        if (filter_types[i].type == type) {
            return &filter_types[i];
        }
    }
    return NULL;
}

Oid mi_distance_function(Relation index) {
    return index_getprocid(index, (AttrNumber)(mi_key_column(index) + 1), MI_DISTANCE_PROC);
}

static void require_filter(Relation index, int column) {
    Oid type = index->rd_opcintype[column];

    if (filter_type(type) == NULL) {
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("a column of type %s cannot be a filter", format_type_be(type)),
                errdetail("Only the last column is searched by distance. Those before it may be "
                          "integers, booleans, text, UUIDs, dates, timestamps and enums."));
    }
    if (!OidIsValid(get_opfamily_member(index->rd_opfamily[column], type, type,
                                        mi_filter_strategy(MI_EQUAL)))) {
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("the operator class of column %d cannot filter", column + 1),
                errhint("Name no class for a filter column. Filters need version 1.1 of the "
                        "extension, which ALTER EXTENSION metricidx UPDATE installs."));
    }
}

void mi_require_columns(Relation index) {
    int key = mi_key_column(index);

    if (key > 0 && !mi_method_of(index)->filters) {
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("access method \"%s\" does not support multicolumn indexes",
                       mi_method_of(index)->name),
                errhint("Use spbtree, which takes filter columns before the one that is searched "
                        "by distance."));
    }
    if (index->rd_index->indisexclusion) {
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("access method \"%s\" does not support exclusion constraints",
                       mi_method_of(index)->name));
    }
    if (key > MI_MAX_LABELS) {
        ereport(ERROR, errcode(ERRCODE_TOO_MANY_COLUMNS),
                errmsg("an index can have at most %d filter columns", MI_MAX_LABELS));
    }
    if (!OidIsValid(mi_distance_function(index))) {
        ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
                errmsg("data type %s has no default distance",
                       format_type_be(TupleDescAttr(RelationGetDescr(index), key)->atttypid)),
                errhint("Put the column that is searched by distance last, and name the class of a "
                        "registered metric if its type has no built-in one."));
    }
    for (int column = 0; column < key; column++) {
        require_filter(index, column);
    }
}

MiLabelLayout mi_label_layout(Relation index) {
    MiLabelLayout layout = {0};

    for (int column = 0; column < mi_key_column(index); column++) {
        layout.sizes[column] = filter_type(index->rd_opcintype[column])->size;
    }
    return layout;
}

static int64 integer_of(Datum value, const FilterType* type) {
    if (type->size == sizeof(int16)) {
        return DatumGetInt16(value);
    }
    return type->size == sizeof(int32) ? DatumGetInt32(value) : DatumGetInt64(value);
}

static int64 greatest_integer(const FilterType* type) {
    return PG_INT64_MAX >> ((sizeof(int64) - type->size) * BITS_PER_BYTE);
}

/* The least integer shares its label with NULL. */
static uint64 integer_label(int64 value, const FilterType* type) {
    return (uint64)value + (uint64)greatest_integer(type) + 1;
}

static uint64 label_of(Relation index, int column, Datum value) {
    const FilterType* type = filter_type(index->rd_opcintype[column]);

    if (type->hash != NULL) {
        return DatumGetUInt32(
            DirectFunctionCall1Coll(type->hash, index->rd_indcollation[column], value));
    }
    if (type->ordered) {
        return integer_label(integer_of(value, type), type);
    }
    return type->type == BOOLOID ? 1 + DatumGetBool(value) : DatumGetObjectId(value);
}

void mi_make_labels(Relation index, const Datum* values, const bool* nulls, uint64* labels) {
    for (int column = 0; column < mi_key_column(index); column++) {
        labels[column] = nulls[column] ? NULL_LABEL : label_of(index, column, values[column]);
    }
}

/* Returns false if no integer of this type compares so with the value, which may be wider. */
static bool integer_range(MiComparison comparison, int64 value, const FilterType* type,
                          MiLabelRange* range) {
    int64 high = greatest_integer(type);
    int64 low = -high - 1;

    if ((comparison == MI_LESS && value <= low) || (comparison == MI_GREATER && value >= high)) {
        return false;
    }
    if (comparison <= MI_EQUAL) {
        high = Min(high, comparison == MI_LESS ? value - 1 : value);
    }
    if (comparison >= MI_EQUAL) {
        low = Max(low, comparison == MI_GREATER ? value + 1 : value);
    }
    *range = (MiLabelRange){integer_label(low, type), integer_label(high, type)};
    return low <= high;
}

/* The labels of the values that pass a key with this argument. Returns false if there are none. */
static bool range_of(Relation index, ScanKey key, Datum value, MiLabelRange* range) {
    int column = key->sk_attno - 1;
    const FilterType* type = filter_type(index->rd_opcintype[column]);
    const FilterType* given = filter_type(key->sk_subtype);
    MiComparison comparison = (MiComparison)(key->sk_strategy - mi_filter_strategy(MI_LESS));

    if (given == NULL || key->sk_strategy < mi_filter_strategy(MI_LESS) ||
        (type->ordered ? !given->ordered : given != type || comparison != MI_EQUAL)) {
        elog(ERROR, "unexpected operator on a filter column of \"%s\"",
             RelationGetRelationName(index));
    }
    if (type->ordered) {
        return integer_range(comparison, integer_of(value, given), type, range);
    }
    range->low = range->high = label_of(index, column, value);
    return true;
}

bool mi_apply_filter(MiScan* scan, Relation index, ScanKey key) {
    Datum* values = &key->sk_argument;
    bool null = (key->sk_flags & SK_ISNULL) != 0;
    bool* nulls = &null;
    int count = 1;
    MiLabelRange* ranges;
    size_t found = 0;
    bool lossy = filter_type(index->rd_opcintype[key->sk_attno - 1])->hash != NULL;

    if (!null && (key->sk_flags & SK_SEARCHARRAY) != 0) {
        ArrayType* array = DatumGetArrayTypeP(key->sk_argument);
        int16 length;
        bool by_value;
        char alignment;

        get_typlenbyvalalign(ARR_ELEMTYPE(array), &length, &by_value, &alignment);
        deconstruct_array(array, ARR_ELEMTYPE(array), length, by_value, alignment, &values, &nulls,
                          &count);
    }
    ranges = palloc_extended(sizeof(MiLabelRange) * count, MCXT_ALLOC_HUGE);
    for (int i = 0; i < count; i++) {
        if (!nulls[i] && range_of(index, key, values[i], &ranges[found])) {
            lossy |= ranges[found].low == NULL_LABEL;
            found++;
        }
    }
    mi_check(mi_scan_filter(scan, key->sk_attno - 1, ranges, found), index);
    return lossy;
}
