// A mapping for vectors that vary about as much along many axes, as embeddings do. No box of a leaf
// then rules much out, and a search costs what it takes to read every signature. So a coordinate
// gets only four bits, and its share of a bound is looked up in a table of 16 bytes, as in the fast
// scan of André, Kermarrec and Le Scouarnec (2015).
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

// One value in this many at either end falls into an open-ended cell.
constexpr std::size_t kValuesPerOpenCell = 60;

// At the limit of a search, a coordinate adds this many units on average. With more, less is lost
// by rounding down, and more by the cap on a table's entries.
constexpr double kUnitsPerCoordinate = 16;

// No unit is finer than this share of a cell's squared width.
constexpr double kFinestUnit = 0.125;

// Tables are made anew when the best unit differs from theirs by this factor.
constexpr double kUnitDrift = 1.25;

class CoarseBounder final : public Bounder {
public:
    CoarseBounder(const std::vector<Scale>& scales, const Projection::Image& image,
                  const Traits& traits)
        : arcs_(traits), squares_(scales.size()), tables_(scales.size()) {
        const std::vector<double> values = image.cut(scales.size() - 1);
        const double slack = image.slack(traits);
        const auto count = static_cast<double>(scales.size());
        for (std::size_t i = 0; i < scales.size(); ++i) {
            const double cells = (values[i] - scales[i].origin) / scales[i].step;
            tables_[i].nearest_cell = static_cast<Byte>(std::clamp(cells, 0.0, kNibbleCells - 1.0));
            for (std::size_t cell = 0; cell < kNibbleCells; ++cell) {
                const double above = cell > 0 ? static_cast<double>(cell) - cells : 0;
                const double below =
                    cell + 1 < kNibbleCells ? cells - static_cast<double>(cell + 1) : 0;
                const double gap = std::max(std::max(above, below) * scales[i].step - slack, 0.0);
                squares_[i][cell] = gap * gap;
            }
            finest_unit_ += kFinestUnit * scales[i].step * scales[i].step / count;
            coarsest_unit_ += std::ranges::max(squares_[i]) / count / kMostGapEntry;
        }
    }

    std::size_t select(const Columns& columns, double limit, Survivor* out) override {
        const double chord = arcs_.chord_of(limit) / kShrink;
        const double wanted =
            chord * chord / kUnitsPerCoordinate / static_cast<double>(tables_.size());
        const double unit = std::max(std::min(wanted, coarsest_unit_), finest_unit_);
        if (unit > unit_ * kUnitDrift || unit < unit_ / kUnitDrift) {
            fill_tables(unit);
        }
        const double units =
            std::min<double>(chord * chord / unit_, std::numeric_limits<std::uint16_t>::max());
        const std::size_t count =
            select_by_gap_tables(columns, tables_, static_cast<std::uint16_t>(units), out);
        for (Survivor& survivor : std::span(out, count)) {
            survivor.bound = arcs_.least_over(std::sqrt(survivor.score * unit_) * kShrink);
        }
        return count;
    }

private:
    void fill_tables(double unit) {
        unit_ = unit;
        for (std::size_t i = 0; i < tables_.size(); ++i) {
            std::ranges::transform(squares_[i], tables_[i].entries.begin(), [&](double square) {
                return static_cast<Byte>(std::min<double>(square / unit, kMostGapEntry));
            });
        }
    }

    Arcs arcs_;
    std::vector<std::array<double, kNibbleCells>>
        squares_;                   // of the gaps to each coordinate's cells
    std::vector<GapTable> tables_;  // the same in units, rounded down
    double unit_ = 0;
    double finest_unit_ = 0;
    double coarsest_unit_ = 0;  // at which the largest gaps just fit
};

class CoarseMapping final : public Mapping {
public:
    CoarseMapping(Projection projection, std::vector<Scale> scales)
        : projection_(std::move(projection)), scales_(std::move(scales)) {}

    MappingKind kind() const override { return MappingKind::CoarseAxes; }
    std::size_t width() const override { return scales_.size() / 2; }
    Packing packing() const override { return Packing::Nibble; }
    double weight(std::size_t axis) const override { return scales_[axis].step; }
    bool boxes_prune() const override { return false; }

    bool saturated(const Byte* signature) const override {
        std::size_t open = 0;
        for (std::size_t i = 0; i < scales_.size(); ++i) {
            const unsigned cell = coordinate(Packing::Nibble, signature, i);
            open += cell == 0 || cell + 1 == kNibbleCells ? 1 : 0;
        }
        return open * 2 >= scales_.size();
    }

    double cost(const Metric& /*metric*/, std::size_t /*size*/) const override {
        return projection_.cost();
    }

    void map(const Metric& metric, Bytes object, Byte* signature) const override {
        const std::vector<double> values =
            projection_.apply(metric, object).cut(projection_.count());
        std::fill_n(signature, width(), 0);
        for (std::size_t i = 0; i < values.size(); ++i) {
            const unsigned cell = std::min<unsigned>(
                cell_of((values[i] - scales_[i].origin) / scales_[i].step), kNibbleCells - 1);
            signature[i / 2] |= cell << (i % 2 * 4);
        }
    }

    std::unique_ptr<Bounder> bounder(const Metric& metric, Bytes object,
                                     Query& /*query*/) const override {
        return std::make_unique<CoarseBounder>(scales_, projection_.apply(metric, object),
                                               metric.traits());
    }

    void save(Writer& writer) const override {
        projection_.save(writer);
        writer.put_array(scales_);
    }

private:
    Projection projection_;
    std::vector<Scale> scales_;  // of each axis, then of the residual: an even number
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

// Cells do not widen for a growing index, as they are too few to spare any.
std::vector<Scale> fit_coarse_scales(const std::vector<Projection::Image>& images,
                                     std::size_t count) {
    std::vector<Scale> scales;
    for (Feature& values : coordinates_of(images, count)) {
        std::ranges::sort(values);
        const std::size_t open = values.size() / kValuesPerOpenCell;
        const double range = values[values.size() - 1 - open] - values[open];
        const double step = std::max(range / (kNibbleCells - 2), kNegligible);
        scales.push_back({values[open] - step, step});
    }
    return scales;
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
        longer = project(metric, sample, 2 * kMostInnerSignature - 1);
    }
    const ProjectedSample& projected = longer ? *longer : first;
    Family family{.boxes_prune = false};
    for (const std::size_t width : sizes_from((projected.projection.count() + 1) / 2)) {
        if (const std::size_t count = 2 * width - 1; count > kLeadingAxes) {
            family.mappings.push_back(std::make_unique<CoarseMapping>(
                projected.projection.first(count), fit_coarse_scales(projected.images, count)));
        }
    }
    return family;
}

std::unique_ptr<Mapping> load_coarse_axes(Reader& reader) {
    Projection projection = Projection::load(reader);
    auto scales = reader.get_array<Scale>();
    Reader::require(scales.size() <= 2 * kMaxSignature && scales.size() % 2 == 0 &&
                    scales.size() == projection.count() + 1);
    return std::make_unique<CoarseMapping>(std::move(projection), std::move(scales));
}

}  // namespace metricidx
