#include "pg/host/errors.h"

#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/rel.h"

static int sqlstate_of(MiErrorCode code) {
    switch (code) {
        case MI_ERROR_BAD_VALUE:
        case MI_ERROR_WRONG_SHAPE:
            return ERRCODE_DATA_EXCEPTION;
        case MI_ERROR_BAD_ARGUMENT:
            return ERRCODE_INVALID_PARAMETER_VALUE;
        case MI_ERROR_OUT_OF_RANGE:
            return ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE;
        case MI_ERROR_TOO_LARGE:
            return ERRCODE_PROGRAM_LIMIT_EXCEEDED;
        case MI_ERROR_NOT_METRIC:
            return ERRCODE_INVALID_FUNCTION_DEFINITION;
        case MI_ERROR_STALE:
            return ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE;
        case MI_ERROR_UNSUPPORTED:
            return ERRCODE_FEATURE_NOT_SUPPORTED;
        case MI_ERROR_CORRUPT:
            return ERRCODE_INDEX_CORRUPTED;
        case MI_ERROR_NO_MEMORY:
            return ERRCODE_OUT_OF_MEMORY;
        default:
            return ERRCODE_INTERNAL_ERROR;
    }
}

static void report(int level, const MiError* error, const char* message, const char* detail,
                   const char* hint) {
    ereport(level, errcode(sqlstate_of(error->code)), errmsg_internal("%s", message),
            detail[0] != '\0' ? errdetail_internal("%s", detail) : 0,
            hint[0] != '\0' ? errhint("%s", hint) : 0);
}

void mi_raise(Relation index) {
    const MiError* error = mi_error();
    const char* message = error->message;
    const char* hint = error->hint;

    if (error->code == MI_ERROR_HOST) {
        PG_RE_THROW();
    }
    if (error->code == MI_ERROR_WRONG_SHAPE) {
        hint = MI_SHAPE_HINT;
    } else if (index != NULL && error->code == MI_ERROR_CORRUPT) {
        message = psprintf("index \"%s\" is corrupt: %s", RelationGetRelationName(index), message);
        hint = "REINDEX it.";
    } else if (index != NULL &&
               (error->code == MI_ERROR_STALE || error->code == MI_ERROR_UNSUPPORTED)) {
        message = psprintf("cannot use index \"%s\": %s", RelationGetRelationName(index), message);
    }
    report(ERROR, error, message, error->detail, hint);
    pg_unreachable();
}

void mi_raise_with(const MiError* error, const char* detail, const char* hint) {
    report(ERROR, error, error->message, detail, hint);
    pg_unreachable();
}

bool mi_host_warn(const MiError* warning) {
    MI_RETURN_GUARDED(report(WARNING, warning, warning->message, warning->detail, warning->hint));
}

char* mi_describe_row(Relation table, ItemPointer tid) {
    return psprintf("row (%u,%u) of table \"%s\"", ItemPointerGetBlockNumber(tid),
                    ItemPointerGetOffsetNumber(tid), RelationGetRelationName(table));
}

void mi_release(void* slot) {
    void** handle = slot;

    mi_free(*handle);
    *handle = NULL;
}

void mi_own(MemoryContext context, void* slot) {
    MemoryContextCallback* callback = MemoryContextAlloc(context, sizeof(MemoryContextCallback));

    callback->func = mi_release;
    callback->arg = slot;
    MemoryContextRegisterResetCallback(context, callback);
}

static pg_noinline bool process_interrupts(void) {
    MI_RETURN_GUARDED(CHECK_FOR_INTERRUPTS());
}

bool mi_host_check_interrupts(void) {
    return !INTERRUPTS_PENDING_CONDITION() || process_interrupts();
}

int mi_host_character_length(unsigned char lead) {
    const char text[2] = {(char)lead, '\0'};

    return pg_encoding_mblen(GetDatabaseEncoding(), text);
}
