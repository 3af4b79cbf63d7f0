/* The support functions by which SP-GiST adds a row. */
#include "pg/trees/tree_class.h"

#include "access/spgist.h"

static Datum bytea_of(MiBytes bytes) {
    const MiCodec any_length = {.input = MI_INPUT_BYTES, .length = -1};

    return mi_datum_of(&any_length, bytes.data, bytes.size);
}

PG_FUNCTION_INFO_V1(metricidx_tree_compress);
Datum metricidx_tree_compress(PG_FUNCTION_ARGS) {
    MiTreeClass* own = mi_tree_class(fcinfo);
    MiDecoded decoded;
    MiBytes leaf;

    mi_check(
        mi_tree_make_leaf(own->core, mi_decode(&own->codec, PG_GETARG_DATUM(0), &decoded), &leaf),
        NULL);
    PG_RETURN_DATUM(bytea_of(leaf));
}

/* The position of a label, or `count`. */
static int find_label(const Datum* labels, int count, uint64 cell) {
    int position = 0;

    while (position < count && (uint64)DatumGetInt64(labels[position]) != cell) {
        position++;
    }
    return position;
}

/*
 * If a split leaves all rows in one cell, the server deals them out to equal children, and lets no
 * other be added. For a row of another cell, the node then moves up. What stays below has no
 * prefix, and passes everything on.
 */
PG_FUNCTION_INFO_V1(metricidx_tree_choose);
Datum metricidx_tree_choose(PG_FUNCTION_ARGS) {
    spgChooseIn* in = (spgChooseIn*)PG_GETARG_POINTER(0);
    spgChooseOut* out = (spgChooseOut*)PG_GETARG_POINTER(1);
    MiTreePlace place;
    int child;

    out->resultType = spgMatchNode;
    if (!in->hasPrefix) {
        out->result.matchNode.restDatum = bytea_of(mi_bytes_of(in->leafDatum));
        PG_RETURN_VOID();
    }
    mi_check(mi_tree_route(mi_tree_class(fcinfo)->core,
                           mi_tree_node(in->prefixDatum, in->nodeLabels, in->nNodes),
                           mi_bytes_of(in->leafDatum), &place),
             NULL);
    child = find_label(in->nodeLabels, in->nNodes, place.cell);
    if (child < in->nNodes) {
        out->result.matchNode.nodeN = child;
        out->result.matchNode.restDatum = bytea_of(place.leaf);
    } else if (in->allTheSame) {
        out->resultType = spgSplitTuple;
        out->result.splitTuple.prefixHasPrefix = true;
        out->result.splitTuple.prefixPrefixDatum = in->prefixDatum;
        out->result.splitTuple.prefixNNodes = 1;
        out->result.splitTuple.prefixNodeLabels = in->nodeLabels;
    } else {
        out->resultType = spgAddNode;
        out->result.addNode.nodeLabel = Int64GetDatum((int64)place.cell);
        out->result.addNode.nodeN = in->nNodes;
    }
    PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(metricidx_tree_picksplit);
Datum metricidx_tree_picksplit(PG_FUNCTION_ARGS) {
    spgPickSplitIn* in = (spgPickSplitIn*)PG_GETARG_POINTER(0);
    spgPickSplitOut* out = (spgPickSplitOut*)PG_GETARG_POINTER(1);
    MiBytes* leaves = palloc(in->nTuples * sizeof(MiBytes));
    MiTreePlace* places = palloc(in->nTuples * sizeof(MiTreePlace));
    MiBytes node;

    for (int i = 0; i < in->nTuples; i++) {
        leaves[i] = mi_bytes_of(in->datums[i]);
    }
    mi_check(mi_tree_split(mi_tree_class(fcinfo)->core, leaves, in->nTuples, &node, places), NULL);
    *out = (spgPickSplitOut){.hasPrefix = true,
                             .prefixDatum = bytea_of(node),
                             .nodeLabels = palloc(in->nTuples * sizeof(Datum)),
                             .mapTuplesToNodes = palloc(in->nTuples * sizeof(int)),
                             .leafTupleDatums = palloc(in->nTuples * sizeof(Datum))};
    for (int i = 0; i < in->nTuples; i++) {
        int child = find_label(out->nodeLabels, out->nNodes, places[i].cell);

        if (child == out->nNodes) {
            out->nodeLabels[out->nNodes++] = Int64GetDatum((int64)places[i].cell);
        }
        out->mapTuplesToNodes[i] = child;
        out->leafTupleDatums[i] = bytea_of(places[i].leaf);
    }
    PG_RETURN_VOID();
}
