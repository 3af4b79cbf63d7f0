// A mapping for vectors that vary about as much along many axes, as embeddings do. No box of a leaf
// then rules much out, and a search costs what it takes to read every signature. So a coordinate
// gets only four bits, and its share of a bound is looked up in a table of 16 bytes, as in the fast
// scan of André, Kermarrec and Le Scouarnec (2015).
//
// The four bits name one of 16 levels. A last byte bounds the error: the distance between the
// vector's image and the point of its levels. The triangle inequality then gives the bound.
#include <numeric>

#include "core/mapping/bound_kernels.hpp"
#include "core/mapping/families.hpp"
#include "core/mapping/projection.hpp"

namespace metricidx {
namespace {

// Boxes prune if this many axes, which the curve can order by, hold this share of the variance.
constexpr std::size_t kLeadingAxes = 12;
constexpr double kLeadingShare = 0.55;

// More axes are learned if the first leave this share of the variance, unless they hold no more
// than this many times their part of it: then nothing is to be learned.
constexpr double kLargeResidual = 0.1;
constexpr double kLeastConcentration = 1.6;

// Levels start evenly spaced between the values that leave one in so many beyond either end. Then
// come these rounds of Lloyd's algorithm.
constexpr std::size_t kValuesPerOuterValue = 200;
constexpr int kLloydRounds = 12;

// The cells of the error start at this share of the sample's median, and each is larger than the
// last by this factor. The last is open-ended.
constexpr double kLeastErrorShare = 0.5;
constexpr double kErrorGrowth = 1.015;
constexpr std::size_t kErrorCells = 256;

// Bytes of levels, which leave room for the error and for a length.
constexpr std::size_t kMostLevelBytes = kMostInnerSignature - 1;

// At the limit of a search, a coordinate adds this many units on average. With more, less is lost
// by rounding down, and more by the cap on a table's entries.
constexpr double kUnitsPerCoordinate = 10;

// Tables are made anew when the best unit differs from theirs by this factor.
constexpr double kUnitDrift = 1.25;

using Levels = std::array<double, kNibbleCells>;  // ascending
using ErrorCeilings = std::array<double, kErrorCells>;

std::size_t nearest_level(const Levels& levels, double value) {
    std::size_t nearest = 0;
    for (std::size_t i = 1; i < levels.size(); ++i) {
        nearest += value > (levels[i - 1] + levels[i]) / 2 ? 1 : 0;
    }
    return nearest;
}

double error_of(std::span<const Levels> levels, const std::vector<double>& values) {
    double squares = 0;
    for (std::size_t i = 0; i < values.size(); ++i) {
        const double error = values[i] - levels[i][nearest_level(levels[i], values[i])];
        squares += error * error;
    }
    return std::sqrt(squares);
}

class CoarseBounder final : public Bounder {
public:
    CoarseBounder(const std::vector<Levels>& levels, const ErrorCeilings& errors,
                  const Projection::Image& image, const Traits& traits)
        : arcs_(traits),
          errors_(errors),
          slack_(image.slack(traits) * std::sqrt(static_cast<double>(levels.size()))),
          squares_(levels.size()),
          tables_(levels.size()) {
        const std::vector<double> values = image.cut(levels.size() - 1);
        const auto count = static_cast<double>(levels.size());
        for (std::size_t i = 0; i < levels.size(); ++i) {
            tables_[i].nearest_cell = nearest_level(levels[i], values[i]);
            std::ranges::transform(levels[i], squares_[i].begin(), [&](double level) {
                return (level - values[i]) * (level - values[i]);
            });
            coarsest_unit_ += std::ranges::max(squares_[i]) / count / kMostGapEntry;
        }
    }

    // The kernel takes one limit, which has to do for the entry with the largest error.
    std::size_t select(const Columns& columns, double limit, Survivor* out) override {
        const Bytes cells(columns.high + tables_.size() / 2 * columns.stride, columns.count);
        const double chord = arcs_.chord_of(limit) + slack_;
        fit_tables(chord + errors_.front());
        const double units = std::min<double>(units_of(chord + errors_[greatest_of(cells)]),
                                              std::numeric_limits<std::uint16_t>::max());
        const std::size_t count =
            select_by_gap_tables(columns, tables_, static_cast<std::uint16_t>(units), out);
        std::size_t kept = 0;
        for (Survivor survivor : std::span(out, count)) {
            const double length =
                std::sqrt(survivor.score * unit_) * kShrink - errors_[cells[survivor.slot]];
            survivor.bound = arcs_.least_over(std::max(length - slack_, 0.0));
            out[kept] = survivor;
            kept += length <= chord ? 1 : 0;
        }
        return kept;
    }

private:
    double units_of(double length) const { return length * length / (kShrink * kShrink) / unit_; }

    // For sums of about this length.
    void fit_tables(double length) {
        const double wanted =
            length * length / kUnitsPerCoordinate / static_cast<double>(tables_.size());
        const double unit = std::max(std::min(wanted, coarsest_unit_), kNegligible * kNegligible);
        if (unit <= unit_ * kUnitDrift && unit >= unit_ / kUnitDrift) {
            return;
        }
        unit_ = unit;
        for (std::size_t i = 0; i < tables_.size(); ++i) {
            std::ranges::transform(squares_[i], tables_[i].entries.begin(), [&](double square) {
                return static_cast<Byte>(std::min<double>(square / unit, kMostGapEntry));
            });
        }
    }

    Arcs arcs_;
    const ErrorCeilings& errors_;
    double slack_;                  // what rounding can amount to in a length
    std::vector<Levels> squares_;   // of the gaps to each coordinate's levels
    std::vector<GapTable> tables_;  // the same in units, rounded down
    double unit_ = 0;
    double coarsest_unit_ = 0;  // at which the largest gaps just fit
};

class CoarseMapping final : public Mapping {
public:
    CoarseMapping(Projection projection, std::vector<Levels> levels, double least_error)
        : projection_(std::move(projection)), levels_(std::move(levels)) {
        errors_.front() = least_error;
        for (std::size_t cell = 1; cell < kErrorCells; ++cell) {
            errors_[cell] = errors_[cell - 1] * kErrorGrowth;
        }
        errors_.back() = kInfinity;
    }

    MappingKind kind() const override { return MappingKind::CoarseAxes; }
    std::size_t width() const override { return levels_.size() / 2 + 1; }
    Packing packing() const override { return Packing::Nibble; }
    bool boxes_prune() const override { return false; }
    bool prefetches() const override { return true; }

    double weight(std::size_t axis) const override {
        return axis < levels_.size() ? (levels_[axis].back() - levels_[axis].front()) / kNibbleCells
                                     : 0;
    }

    bool saturated(const Byte* signature) const override {
        return signature[width() - 1] >= kErrorCells / 2;
    }

    double cost(const Metric& /*metric*/, std::size_t /*size*/) const override {
        return projection_.cost();
    }

    void map(const Metric& metric, Bytes object, Byte* signature) const override {
        const std::vector<double> values =
            projection_.apply(metric, object).cut(projection_.count());
        std::fill_n(signature, width(), 0);
        for (std::size_t i = 0; i < values.size(); ++i) {
            signature[i / 2] |= nearest_level(levels_[i], values[i]) << (i % 2 * 4);
        }
        signature[width() - 1] =
            std::ranges::lower_bound(errors_, error_of(levels_, values) / kShrink) -
            errors_.begin();
    }

    std::unique_ptr<Bounder> bounder(const Metric& metric, Bytes object,
                                     Query& /*query*/) const override {
        return std::make_unique<CoarseBounder>(levels_, errors_, projection_.apply(metric, object),
                                               metric.traits());
    }

    void save(Writer& writer) const override {
        projection_.save(writer);
        writer.put_array(levels_);
        writer.put(errors_.front());
    }

private:
    Projection projection_;
    std::vector<Levels> levels_;  // of each axis, then of the residual: an even number
    ErrorCeilings errors_;
};

// The mean share of an image's squared length that its first `count` coordinates hold.
double share_held(const std::vector<Projection::Image>& images, std::size_t count) {
    double total = 0;
    for (const Projection::Image& image : images) {
        const double residual = image.cut(count).back();
        total += image.squared_length > 0 ? 1 - residual * residual / image.squared_length : 1;
    }
    return total / static_cast<double>(images.size());
}

// Levels do not widen for a growing index, as they are too few to spare any.
Levels fit_levels(Feature values) {
    std::ranges::sort(values);
    const std::size_t outer = values.size() / kValuesPerOuterValue;
    const double range = values[values.size() - 1 - outer] - values[outer];
    Levels levels;
    for (std::size_t i = 0; i < kNibbleCells; ++i) {
        levels[i] = values[outer] + range * static_cast<double>(i) / (kNibbleCells - 1);
    }
    for (int round = 0; round < kLloydRounds; ++round) {
        auto first = values.begin();
        for (std::size_t i = 0; i < kNibbleCells; ++i) {
            const auto last =
                i + 1 < kNibbleCells
                    ? std::upper_bound(first, values.end(), (levels[i] + levels[i + 1]) / 2)
                    : values.end();
            if (last > first) {
                levels[i] = std::reduce(first, last) / static_cast<double>(last - first);
            }
            first = last;
        }
        std::ranges::sort(levels);  // which only rounding can have upset
    }
    return levels;
}

std::unique_ptr<Mapping> fit_coarse_mapping(const ProjectedSample& projected, std::size_t count) {
    std::vector<Levels> levels;
    for (Feature& values : coordinates_of(projected.images, count)) {
        levels.push_back(fit_levels(std::move(values)));
    }
    Feature errors;
    for (const Projection::Image& image : projected.images) {
        errors.push_back(error_of(levels, image.cut(count)));
    }
    const auto median = errors.begin() + std::ssize(errors) / 2;
    std::ranges::nth_element(errors, median);
    return std::make_unique<CoarseMapping>(projected.projection.first(count), std::move(levels),
                                           std::max(*median * kLeastErrorShare, kNegligible));
}

}  // namespace

Family learn_coarse_axes(const Metric& metric, const Sample& sample, const ProjectedSample& first) {
    const std::size_t learned = first.projection.count();
    if (learned <= kLeadingAxes || share_held(first.images, kLeadingAxes) > kLeadingShare) {
        return {};
    }
    const double held = share_held(first.images, learned);
    const double part =
        static_cast<double>(learned) / static_cast<double>(first.projection.centre.size());
    std::optional<ProjectedSample> longer;
    if (held < 1 - kLargeResidual && held > std::min(kLeastConcentration * part, kLeadingShare)) {
        longer = project(metric, sample, 2 * kMostLevelBytes - 1);
    }
    const ProjectedSample& projected = longer ? *longer : first;
    Family family{.boxes_prune = false};
    for (const std::size_t width : sizes_from((projected.projection.count() + 1) / 2)) {
        if (const std::size_t count = 2 * width - 1; count > kLeadingAxes) {
            family.mappings.push_back(fit_coarse_mapping(projected, count));
        }
    }
    return family;
}

std::unique_ptr<Mapping> load_coarse_axes(Reader& reader) {
    Projection projection = Projection::load(reader);
    auto levels = reader.get_array<Levels>();
    const auto least_error = reader.get<double>();
    Reader::require(levels.size() <= 2 * kMostLevelBytes && levels.size() % 2 == 0 &&
                    levels.size() == projection.count() + 1 && least_error > 0);
    return std::make_unique<CoarseMapping>(std::move(projection), std::move(levels), least_error);
}

}  // namespace metricidx
