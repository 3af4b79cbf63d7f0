#include "pg/executor/join_keys.h"

#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"

void mi_join_keys_init(MiJoinKeys* keys, List* expressions, List* functions, PlanState* parent) {
    Oid sort_operator = list_nth_oid(functions, MI_KEYS_SORT_OPERATOR);
    int count = (list_length(functions) - MI_KEYS_FIRST_HASH) / 2;

    keys->distance = ExecInitExpr(linitial(expressions), parent);
    if (OidIsValid(sort_operator)) {
        keys->sorted = ExecInitExpr(lsecond(expressions), parent);
        keys->sorts_addresses = exprType(lsecond(expressions)) == TIDOID;
        keys->sort =
            (SortSupportData){.ssup_cxt = CurrentMemoryContext,
                              .ssup_collation = list_nth_oid(functions, MI_KEYS_SORT_COLLATION),
                              .abbreviate = true};
        PrepareSortSupportFromOrderingOp(sort_operator, &keys->sort);
    }
    keys->hashed =
        ExecInitExprList(list_copy_tail(expressions, list_length(expressions) - count), parent);
    keys->hashes = palloc(count * sizeof(FmgrInfo));
    keys->collations = palloc(count * sizeof(Oid));
    for (int i = 0; i < count; i++) {
        fmgr_info(list_nth_oid(functions, MI_KEYS_FIRST_HASH + 2 * i), &keys->hashes[i]);
        keys->collations[i] = list_nth_oid(functions, MI_KEYS_FIRST_HASH + 2 * i + 1);
    }
}

/*
 * A number that never falls as the value rises: the value itself, or what a sort abbreviates it to.
 * For a type that has neither it is always 0, and spares nothing.
 */
static uint64 ascending_number(MiJoinKeys* keys, Datum value) {
    const uint64 sign = UINT64CONST(1) << 63;
    SortSupport sort = &keys->sort;

    if (keys->sorts_addresses) {
        return mi_pack_tid((ItemPointer)DatumGetPointer(value));
    }
    if (sort->comparator == ssup_datum_int32_cmp) {
        return (uint64)(int64)DatumGetInt32(value) ^ sign;
    }
#if SIZEOF_DATUM >= 8
    if (sort->comparator == ssup_datum_signed_cmp) {
        return (uint64)DatumGetInt64(value) ^ sign;
    }
#endif
    if (sort->comparator == ssup_datum_unsigned_cmp && sort->abbrev_converter != NULL) {
        return sort->abbrev_converter(value, sort);
    }
    return 0;
}

bool mi_join_keys_evaluate(MiJoinKeys* keys, const MiCodec* codec, ExprContext* context,
                           MiJoinRow* row) {
    ListCell* cell;
    Datum value;
    bool null;

    *row = (MiJoinRow){0};
    foreach (cell, keys->hashed) {
        int i = foreach_current_index(cell);

        value = ExecEvalExpr(lfirst(cell), context, &null);
        if (null) {
            return false;
        }
        row->group = hash_combine(row->group, DatumGetUInt32(FunctionCall1Coll(
                                                  &keys->hashes[i], keys->collations[i], value)));
    }
    if (keys->sorted != NULL) {
        value = ExecEvalExpr(keys->sorted, context, &null);
        if (null) {
            return false;
        }
        row->order = ascending_number(keys, value);
        row->order = keys->sort.ssup_reverse ? ~row->order : row->order;
    }
    value = ExecEvalExpr(keys->distance, context, &null);
    if (!null && mi_can_decode(codec, &value)) {
        row->key = mi_decode(codec, value, &keys->decoded);
    }
    return !null;
}
