#include "core/mapping/model.hpp"

#include <cassert>
#include <cmath>

#include "core/mapping/families.hpp"

namespace metricidx {
namespace {

struct Kind {
    const char* name;
    std::unique_ptr<Mapping> (*load)(Reader&);
};

// In the order of MappingKind.
constexpr Kind kKinds[] = {{"none", load_bits},         {"pivots", load_pivots},
                           {"anchors", load_anchors},   {"counts", load_counts},
                           {"bits", load_bits},         {"axes", load_axes},
                           {"presence", load_presence}, {"coarse_axes", load_coarse_axes},
                           {"lengths", load_lengths}};

// Nanoseconds. Beside the fixed costs of a query, pivots could save nothing of so quick a search,
// and trying them is most of the work of a small build.
constexpr double kQuickSearch = 1e4;

// The cost of a search of a tree.
class TreeCosts final : public MappingCosts {
public:
    TreeCosts(const Metric& metric, const Sample& sample)
        : metric_(metric), size_(sample.mean_size()), rows_(sample.rows) {}

    double of_search(const Mapping& mapping, double surviving, double scanned) const override {
        const double evaluation =
            metric_.cost(size_, size_) + (size_ > kMaxInline ? kFetchCost : kCandidateCost);
        // Every row is mapped once too. Spread that over a modest number of queries.
        const double mappings_per_query = 1 + rows_ / std::max(rows_ / 4, 2000.0);
        const double bytes = mapping.holds_object() ? 0 : static_cast<double>(mapping.width());
        return mappings_per_query * mapping.cost(metric_, size_) + surviving * rows_ * evaluation +
               scanned * rows_ * bytes * kScanCost;
    }

private:
    // Nanoseconds: to queue and fetch a candidate, and for each byte of signature that is scanned.
    static constexpr double kCandidateCost = 30;
    static constexpr double kFetchCost = 400;
    static constexpr double kScanCost = 0.15;

    const Metric& metric_;
    std::size_t size_;
    double rows_;
};

}  // namespace

Family learn_own_mapping(const Metric& metric, const Sample& sample) {
    switch (metric.traits().geometry) {
        case Geometry::Tokens:
            return learn_counts(metric, sample);
        case Geometry::Sets: {
            Family both = learn_presence(metric, sample);
            std::ranges::move(learn_counts(metric, sample).mappings,
                              std::back_inserter(both.mappings));
            return both;
        }
        case Geometry::Bits:
            return learn_bits(metric, sample);
        case Geometry::Euclidean:
            if (metric.traits().scores_need_lengths) {
                return with_lengths(metric, sample, learn_axes(metric, sample));
            }
            return learn_axes(metric, sample);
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
    const TreeCosts costs(metric, sample);
    MappingSelector selector(metric, sample, costs);
    Model model{no_mapping(), {}, {}};
    if (options.mapped) {
        Family own;
        if (!options.pivots_only && options.pivots == 0) {
            own = learn_own_mapping(metric, sample);
        }
        // Pivots know no lengths.
        const bool unbeatable = !own.mappings.empty() && (own.mappings.front()->holds_object() ||
                                                          metric.traits().scores_need_lengths);
        selector.consider(std::move(own));
        if (!unbeatable && selector.least_cost() > kQuickSearch) {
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
    if (!reader.at_end()) {
        model.label_order.origins = reader.get_array<Label>();
    }
    Reader::require(reader.at_end());
    return model;
}

Buffer Model::save() const {
    Writer writer;
    save_mapping(*mapping, writer);
    curve.save(writer);
    writer.put(profile);
    if (!label_order.origins.empty()) {
        writer.put_array(label_order.origins);
    }
    return writer.bytes();
}

const char* name_of(MappingKind kind) {
    assert(static_cast<std::size_t>(kind) < std::size(kKinds));
    return kKinds[static_cast<std::size_t>(kind)].name;
}

}  // namespace metricidx
