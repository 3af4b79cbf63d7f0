/* The index access methods. They differ only in name and options. */
#ifndef METRICIDX_HANDLER_H
#define METRICIDX_HANDLER_H

#include "pg/host/errors.h"

#include "access/amapi.h"
#include "access/reloptions.h"

typedef struct MiMethod {
    const char* name;
    amoptions_function parse_options;
    bool filters; /* whether it takes filter columns */
} MiMethod;

extern const MiMethod mi_methods[];
extern const int mi_method_count;

/* NULL if the relation is not an index of ours. */
extern const MiMethod* mi_method_of(Relation index);

/* NULL if the index has the default options. */
extern const MiOptions* mi_options_of(Relation index);

extern void mi_methods_initialize(void);

#endif
