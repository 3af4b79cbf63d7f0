#include "pg/host/files.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "storage/buffile.h"
#include "utils/memutils.h"
#include "utils/tuplesort.h"

struct MiHostFiles {
    MemoryContext context;
    int sort_kilobytes;
    List* opened;
};

/* One of `spool` and `sort` is set, until the file is closed. */
struct MiHostFile {
    MemoryContext context;
    BufFile* spool;
    Tuplesortstate* sort;
    bool loops;
    bool reading;
    bytea* record;   /* the one being written or read */
    size_t capacity; /* of that, or 0 if the sort has made it */
};

MiHostFiles* mi_files_begin(int sort_kilobytes) {
    MiHostFiles* files = palloc0(sizeof(MiHostFiles));

    files->context = CurrentMemoryContext;
    files->sort_kilobytes = sort_kilobytes;
    return files;
}

static void close_file(MiHostFile* file) {
    if (file->spool != NULL) {
        BufFileClose(file->spool);
    }
    if (file->sort != NULL) {
        tuplesort_end(file->sort);
    }
    file->spool = NULL;
    file->sort = NULL;
}

void mi_files_end(MiHostFiles* files) {
    ListCell* cell;

    foreach (cell, files != NULL ? files->opened : NIL) {
        close_file(lfirst(cell));
    }
}

/* A search keeps half of its memory for its queues. */
void mi_files_renew(MiHostFiles** slot, MemoryContext context) {
    MemoryContext caller;

    mi_files_end(*slot);
    *slot = NULL;
    MemoryContextReset(context);
    caller = MemoryContextSwitchTo(context);
    *slot = mi_files_begin(work_mem / 2);
    MemoryContextSwitchTo(caller);
}

bool mi_host_file_close(MiHostFile* file) {
    MI_RETURN_GUARDED(close_file(file));
}

static MiHostFile* open_file(MiHostFiles* files, MiFileKind kind) {
    MemoryContext caller = MemoryContextSwitchTo(files->context);
    MiHostFile* file = palloc0(sizeof(MiHostFile));

    file->context = files->context;
    file->loops = kind == MI_FILE_LOOP;
    if (kind == MI_FILE_SORT) {
        file->sort = tuplesort_begin_datum(BYTEAOID, ByteaLessOperator, InvalidOid, false,
                                           files->sort_kilobytes, NULL, TUPLESORT_NONE);
    } else {
        file->spool = BufFileCreateTemp(false);
    }
    files->opened = lappend(files->opened, file);
    MemoryContextSwitchTo(caller);
    return file;
}

bool mi_host_file_new(MiHostFiles* files, MiFileKind kind, MiHostFile** out) {
    MI_RETURN_GUARDED(*out = open_file(files, kind));
}

static void replace_record(MiHostFile* file, bytea* record, size_t capacity) {
    if (file->record != NULL) {
        pfree(file->record);
    }
    file->record = record;
    file->capacity = capacity;
}

static char* resize_record(MiHostFile* file, size_t size) {
    if (file->capacity < VARHDRSZ + size) {
        replace_record(file, MemoryContextAlloc(file->context, VARHDRSZ + size), VARHDRSZ + size);
    }
    SET_VARSIZE(file->record, VARHDRSZ + size);
    return VARDATA(file->record);
}

static void put(MiHostFile* file, const void* head, size_t head_size, const void* tail,
                size_t tail_size) {
    char* data = resize_record(file, head_size + tail_size);

    Assert(!file->reading);
    memcpy(data, head, head_size);
    if (tail_size > 0) {
        memcpy(data + head_size, tail, tail_size);
    }
    if (file->sort != NULL) {
        tuplesort_putdatum(file->sort, PointerGetDatum(file->record), false);
    } else {
        /* A file that grows by a segment allocates for it in the current context. */
        MemoryContext caller = MemoryContextSwitchTo(file->context);

        BufFileWrite(file->spool, file->record, VARSIZE(file->record));
        MemoryContextSwitchTo(caller);
    }
}

bool mi_host_file_put(MiHostFile* file, const void* head, size_t head_size, const void* tail,
                      size_t tail_size) {
    MI_RETURN_GUARDED(put(file, head, head_size, tail, tail_size));
}

static bool next_sorted(MiHostFile* file) {
    MemoryContext caller = MemoryContextSwitchTo(file->context);
    Datum datum;
    bool null;
    bool found;

    if (!file->reading) {
        tuplesort_performsort(file->sort);
    }
#if PG_VERSION_NUM >= 160000
    found = tuplesort_getdatum(file->sort, true, true, &datum, &null, NULL);
#else
    found = tuplesort_getdatum(file->sort, true, &datum, &null, NULL);
#endif
    replace_record(file, found ? (bytea*)DatumGetPointer(datum) : NULL, 0);
    MemoryContextSwitchTo(caller);
    return found;
}

static bool next_spooled(MiHostFile* file) {
    varattrib_4b header;
    size_t size;

    if (!file->reading && BufFileSeek(file->spool, 0, 0, SEEK_SET) != 0) {
        ereport(ERROR, errcode_for_file_access(), errmsg("could not rewind temporary file"));
    }
    size = BufFileRead(file->spool, &header, VARHDRSZ);
    if (size == 0) {
        return false;
    }
    if (size == VARHDRSZ) {
        size = VARSIZE_4B(&header) - VARHDRSZ;
        if (BufFileRead(file->spool, resize_record(file, size), size) == size) {
            return true;
        }
    }
    ereport(ERROR, errcode_for_file_access(), errmsg("temporary file ends within a record"));
}

/* NULL after the last record. */
static const void* next(MiHostFile* file, size_t* size) {
    bool found = false;

    if (file->sort != NULL) {
        found = next_sorted(file);
    } else if (file->spool != NULL) {
        found = next_spooled(file);
    }
    file->reading = found;
    if (!found && !file->loops) {
        close_file(file);
    }
    if (!found) {
        return NULL;
    }
    *size = VARSIZE(file->record) - VARHDRSZ;
    return VARDATA(file->record);
}

bool mi_host_file_next(MiHostFile* file, const void** data, size_t* size) {
    MI_RETURN_GUARDED(*data = next(file, size));
}
