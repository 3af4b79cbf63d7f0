// A mapping of directions, with one more byte for a vector's length. Together they bound an inner
// product. Whatever the packing, the byte of a box's high corner is no less than any of its
// entries'.
#include "core/mapping/bound_kernels.hpp"
#include "core/mapping/families.hpp"
#include "core/mapping/model.hpp"
#include "core/mapping/projection.hpp"
#include "core/metric/score.hpp"

namespace metricidx {
namespace {

// Cells are of the logarithm. They reach this far beyond the sample's lengths, and no cell is finer
// than a thousandth.
constexpr double kLogMargin = 0.25;
constexpr double kFinestLogStep = 1e-3;

// Allows for the rounding of a logarithm.
constexpr double kLengthSlack = 1 + 1e-9;

// The last cell is open-ended.
constexpr std::size_t kLengthCells = 256;
using LengthCeilings = std::array<double, kLengthCells>;

class LengthBounder final : public Bounder {
public:
    LengthBounder(const Mapping& directions, const LengthCeilings& ceilings, const Metric& metric,
                  Bytes object, const Query& query)
        : base_(metric.prepare(object)),
          directions_(directions.bounder(metric, object, *base_)),
          column_(directions.width()),
          ceilings_(ceilings),
          query_(query) {}

    // The kernel takes one limit, which has to do for the longest entry.
    std::size_t select(const Columns& columns, double limit, Survivor* out) override {
        const Bytes cells(columns.high + column_ * columns.stride, columns.count);
        const Byte longest = greatest_of(cells);
        Reach& reach = reaches_[longest];
        if (reach.limit != limit) {
            const auto bound = [&](double distance) {
                return query_.bound_with_length(distance, ceilings_[longest]);
            };
            reach = {limit, reach_of(bound, limit)};
        }
        std::size_t kept = 0;
        for (Survivor survivor :
             std::span(out, directions_->select(columns, reach.distance, out))) {
            survivor.bound =
                query_.bound_with_length(survivor.bound, ceilings_[cells[survivor.slot]]);
            out[kept] = survivor;
            kept += survivor.bound <= limit ? 1 : 0;
        }
        return kept;
    }

private:
    struct Reach {
        double limit = kInfinity;
        double distance = kInfinity;
    };

    std::unique_ptr<Query> base_;
    std::unique_ptr<Bounder> directions_;
    std::size_t column_;
    const LengthCeilings& ceilings_;
    const Query& query_;
    std::array<Reach, kLengthCells> reaches_;
};

class LengthMapping final : public Mapping {
public:
    LengthMapping(std::unique_ptr<Mapping> directions, Scale scale)
        : directions_(std::move(directions)), scale_(scale) {
        for (std::size_t cell = 0; cell + 1 < kLengthCells; ++cell) {
            ceilings_[cell] =
                std::exp(scale.origin + static_cast<double>(cell + 1) * scale.step) * kLengthSlack;
        }
        ceilings_.back() = kInfinity;
    }

    MappingKind kind() const override { return MappingKind::Lengths; }
    std::size_t width() const override { return directions_->width() + 1; }
    Packing packing() const override { return directions_->packing(); }
    bool boxes_prune() const override { return directions_->boxes_prune(); }
    bool prefetches() const override { return directions_->prefetches(); }
    bool bounds_scores() const override { return true; }

    // A longer vector gains about as much as one whose direction is nearer by the same share.
    double weight(std::size_t axis) const override {
        if (axis < directions_->coordinates()) {
            return directions_->weight(axis);
        }
        return axis > directions_->coordinates() ? kNibbleCells * scale_.step : scale_.step;
    }

    bool saturated(const Byte* signature) const override {
        return directions_->saturated(signature) || signature[width() - 1] + 1U == kLengthCells;
    }

    double cost(const Metric& metric, std::size_t size) const override {
        return directions_->cost(metric, size);
    }

    void map(const Metric& metric, Bytes object, Byte* signature) const override {
        directions_->map(metric, object, signature);
        signature[width() - 1] =
            cell_of((std::log(metric.length(object)) - scale_.origin) / scale_.step);
    }

    std::unique_ptr<Bounder> bounder(const Metric& metric, Bytes object,
                                     Query& query) const override {
        return std::make_unique<LengthBounder>(*directions_, ceilings_, metric, object, query);
    }

    void save(Writer& writer) const override {
        writer.put(scale_);
        save_mapping(*directions_, writer);
    }

private:
    std::unique_ptr<Mapping> directions_;
    Scale scale_;
    LengthCeilings ceilings_;
};

Scale fit_lengths(const Metric& metric, const Sample& sample) {
    Feature logarithms;
    for (const Buffer& object : sample.objects) {
        if (const double length = metric.length(object); length > 0) {
            logarithms.push_back(std::log(length));
        }
    }
    if (logarithms.empty()) {
        return {0, kFinestLogStep};
    }
    const auto [low, high] = usual_range(std::move(logarithms), sample.widening);
    return {low, std::max((high + kLogMargin - low) / (kLengthCells - 1), kFinestLogStep)};
}

}  // namespace

Family with_lengths(const Metric& metric, const Sample& sample, Family directions) {
    const Scale scale = fit_lengths(metric, sample);
    Family family{.boxes_prune = directions.boxes_prune};
    for (std::unique_ptr<Mapping>& mapping : directions.mappings) {
        if (mapping->width() <= kMostInnerSignature) {
            family.mappings.push_back(std::make_unique<LengthMapping>(std::move(mapping), scale));
        }
    }
    return family;
}

std::unique_ptr<Mapping> load_lengths(Reader& reader) {
    const auto scale = reader.get<Scale>();
    // Another of this kind would let a damaged model nest without end.
    Reader::require(Reader(reader).get<MappingKind>() != MappingKind::Lengths);
    std::unique_ptr<Mapping> directions = load_mapping(reader);
    Reader::require(directions->width() <= kMostInnerSignature);
    return std::make_unique<LengthMapping>(std::move(directions), scale);
}

}  // namespace metricidx
