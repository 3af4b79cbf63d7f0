/* What the support functions of an SP-GiST class of ours know about it. */
#ifndef METRICIDX_TREE_CLASS_H
#define METRICIDX_TREE_CLASS_H

#include "pg/distance/values.h"

#include "fmgr.h"

typedef struct MiTreeClass {
    Oid distance; /* the function of its operator */
    Oid type;
    Oid family;
    MiMetricSpec metric;
    MiCodec codec;
    MiTree* core;
} MiTreeClass;

/* Of the support function that has been called. It lasts as long as that one's FmgrInfo. */
extern MiTreeClass* mi_tree_class(FunctionCallInfo fcinfo);

/* Nodes and leaves are of type bytea. A datum may have a short header, but is never toasted. */
static inline MiBytes mi_bytes_of(Datum datum) {
    return (MiBytes){VARDATA_ANY(DatumGetPointer(datum)),
                     VARSIZE_ANY_EXHDR(DatumGetPointer(datum))};
}

extern MiTreeNode mi_tree_node(Datum prefix, const Datum* labels, int count);

#endif
