// Everything that a tree learns from a sample, and keeps unchanged for life.
#pragma once

#include "core/mapping/curve.hpp"
#include "core/mapping/labels.hpp"
#include "core/mapping/selector.hpp"

namespace metricidx {

struct ModelOptions {
    bool mapped = true;  // otherwise signatures are empty
    bool pivots_only = false;
    std::size_t pivots = 0;  // 0 leaves the number to MappingSelector
    CurveKind curve = CurveKind::Hilbert;
};

struct Model {
    std::unique_ptr<Mapping> mapping;
    Curve curve;
    Profile profile;
    LabelOrder label_order;  // set by whoever has labels

    // Picks the cheapest of the mappings that the options allow, and fits a curve to it. It
    // measures many distances, so no page may be locked. Too small a sample gives a model that
    // prunes nothing.
    static Model learn(const Metric& metric, const Sample& sample, const ModelOptions& options);

    // Throws ErrorCode::Corrupt unless the bytes are a saved model.
    static Model load(Bytes bytes);
    Buffer save() const;
};

void save_mapping(const Mapping& mapping, Writer& writer);
std::unique_ptr<Mapping> load_mapping(Reader& reader);

const char* name_of(MappingKind kind);

}  // namespace metricidx
