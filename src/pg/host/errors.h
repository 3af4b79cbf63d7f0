/* Calling the core and being called by it: errors, and ownership of its handles. */
#ifndef METRICIDX_ERRORS_H
#define METRICIDX_ERRORS_H

#include "postgres.h"

#include "bridge/bridge.h"
#include "pg/compat.h"
#include "storage/itemptr.h"
#include "utils/relcache.h"

/* Raises the error of the core's last call. `index` may be NULL. */
extern void mi_raise(Relation index) pg_attribute_noreturn();

/* Raises an error of the core with a detail and a hint that only the caller can give. */
extern void mi_raise_with(const MiError* error, const char* detail, const char* hint)
    pg_attribute_noreturn();

/* Names a row by its ctid, for a message. */
extern char* mi_describe_row(Relation table, ItemPointer tid);

#define MI_SHAPE_HINT                                                                          \
    "Only values of one size can be compared. Correct the odd ones, or leave them out with a " \
    "condition."

/* Whether the core's last call failed on a value of the wrong length or dimensions. */
static inline bool mi_failed_on_shape(void) {
    return mi_error()->code == MI_ERROR_WRONG_SHAPE;
}

/* Wraps a call of the core. `index` may be NULL. */
static inline void mi_check(bool succeeded, Relation index) {
    if (unlikely(!succeeded)) {
        mi_raise(index);
    }
}

/*
 * The body of an mi_host_ function. An error stays on the server's stack, untouched, until
 * mi_raise() throws it again.
 */
#define MI_RETURN_GUARDED(statement)    \
    do {                                \
        volatile bool succeeded = true; \
        PG_TRY();                       \
        { statement; }                  \
        PG_CATCH();                     \
        { succeeded = false; }          \
        PG_END_TRY();                   \
        return succeeded;               \
    } while (0)

/*
 * Makes a memory context free the handle that `*slot` holds when the context goes, as it does
 * after an error. The slot must be in that context. Later slots are freed first.
 */
extern void mi_own(MemoryContext context, void* slot);

/* Frees a slot's handle now. */
extern void mi_release(void* slot);

/* The core's form of a row's address. */
static inline uint64 mi_pack_tid(ItemPointer tid) {
    return (uint64)ItemPointerGetBlockNumberNoCheck(tid) << 16 |
           ItemPointerGetOffsetNumberNoCheck(tid);
}

static inline void mi_unpack_tid(uint64 packed, ItemPointer tid) {
    ItemPointerSet(tid, (BlockNumber)(packed >> 16), (OffsetNumber)(packed & 0xFFFF));
}

#endif
