#include "core/mapping/model.hpp"

#include <cassert>

#include "core/mapping/families.hpp"

namespace metricidx {
namespace {

struct Kind {
    const char* name;
    std::unique_ptr<Mapping> (*load)(Reader&);
};

// In the order of MappingKind.
constexpr Kind kKinds[] = {{"none", load_bits},       {"pivots", load_pivots},
                           {"anchors", load_anchors}, {"counts", load_counts},
                           {"bits", load_bits},       {"axes", load_axes}};

}  // namespace

Family learn_own_mapping(const Metric& metric, const Sample& sample) {
    switch (metric.traits().geometry) {
        case Geometry::Tokens:
            return learn_counts(metric, sample);
        case Geometry::Bits:
            return learn_bits(metric, sample);
        case Geometry::Euclidean:
        case Geometry::Sphere:
            return learn_axes(metric, sample);
        case Geometry::PointSets:
            return learn_anchors(metric, sample);
        case Geometry::General:
            break;
    }
    return {};
}

Model Model::learn(const Metric& metric, const Sample& sample, const ModelOptions& options) {
    if (sample.objects.size() < kLeastSample) {
        return {no_mapping(), {}, {}};
    }
    MappingSelector selector(metric, sample);
    Model model{no_mapping(), {}, {}};
    if (options.mapped) {
        Family own;
        if (!options.pivots_only && options.pivots == 0) {
            own = learn_own_mapping(metric, sample);
        }
        const bool unbeatable = !own.mappings.empty() && own.mappings.front()->holds_object();
        selector.consider(std::move(own));
        if (!unbeatable) {
            selector.consider(learn_pivots(metric, sample, options.pivots));
        }
        model.mapping = selector.take_winner();
        model.curve = Curve(options.curve, *model.mapping, selector.signatures());
    }
    model.profile = selector.profile();
    return model;
}

void save_mapping(const Mapping& mapping, Writer& writer) {
    writer.put(mapping.kind());
    mapping.save(writer);
}

std::unique_ptr<Mapping> load_mapping(Reader& reader) {
    const std::size_t kind = reader.get<Byte>();
    Reader::require(kind < std::size(kKinds));
    return kKinds[kind].load(reader);
}

Model Model::load(Bytes bytes) {
    Reader reader(bytes);
    Model model{load_mapping(reader), {}, {}};
    model.curve = Curve(*model.mapping, reader);
    model.profile = reader.get<Profile>();
    Reader::require(reader.at_end());
    return model;
}

Buffer Model::save() const {
    Writer writer;
    save_mapping(*mapping, writer);
    curve.save(writer);
    writer.put(profile);
    return writer.bytes();
}

const char* name_of(MappingKind kind) {
    assert(static_cast<std::size_t>(kind) < std::size(kKinds));
    return kKinds[static_cast<std::size_t>(kind)].name;
}

}  // namespace metricidx
