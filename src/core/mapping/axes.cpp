// A mapping for Euclidean spaces: a vector's coordinates on the sample's principal axes, and the
// length of what those leave out. The Euclidean distance between two such signatures is a lower
// bound. Angles are bounded through the chord between unit vectors.
#include <bit>
#include <cmath>

#include "core/mapping/bound_kernels.hpp"
#include "core/mapping/families.hpp"
#include "core/mapping/grid.hpp"
#include "core/mapping/projection.hpp"
#include "core/metric/vector.hpp"

namespace metricidx {
namespace {

// The kernel works in floats. This share of a cell allows for their rounding, and a limit of more
// units than this, which every entry passes, is cut down so that its square stays finite.
constexpr double kCellSlack = 1e-3;
constexpr double kMostUnits = 1e6;

// A coordinate that hardly varies in the sample may still vary later, so no axis has cells finer
// than the widest by more than this factor.
constexpr double kMostStepRatio = 64;

class AxesBounder final : public Bounder {
public:
    AxesBounder(const std::vector<Scale>& scales, const Projection::Image& image,
                const Traits& traits)
        : scales_(scales),
          values_(image.cut(scales.size() - 1)),
          slack_(image.slack(traits)),
          largest_(image.largest),
          arcs_(traits),
          unit_(std::ranges::max(scales, {}, &Scale::step).step) {
        for (std::size_t i = 0; i < scales.size(); ++i) {
            const double cells = (values_[i] - scales[i].origin) / scales[i].step;
            const double slack = slack_ / scales[i].step + kCellSlack;
            gaps_.push_back({static_cast<float>(std::clamp(cells - slack - 1, -1.0, 255.0)),
                             static_cast<float>(std::clamp(cells + slack, 0.0, 256.0)),
                             static_cast<float>(scales[i].step / unit_)});
        }
    }

    std::size_t select(const Columns& columns, double limit, Survivor* out) override {
        const double units = std::min(arcs_.chord_of(limit) / unit_ / kShrink, kMostUnits);
        const std::size_t count =
            select_by_squared_gaps(columns, gaps_, static_cast<float>(units * units), out);
        for (Survivor& survivor : std::span(out, count)) {
            const double length = std::sqrt(std::bit_cast<float>(survivor.score)) * unit_ * kShrink;
            survivor.bound = arcs_.least_over(length);
        }
        return count;
    }

    double upper_bound(const Columns& columns, std::size_t slot) const override {
        double sum = 0;
        for (std::size_t i = 0; i < scales_.size(); ++i) {
            const Byte low = columns.low[i * columns.stride + slot];
            const Byte high = columns.high[i * columns.stride + slot];
            const bool residual = i + 1 == scales_.size();
            const double top = scales_[i].origin + (high + 1) * scales_[i].step;
            const double bottom = scales_[i].origin + low * scales_[i].step;
            if (high == 255 || (low == 0 && !residual)) {
                return kInfinity;
            }
            // Two residuals may point in opposite directions.
            const double reach =
                residual ? values_[i] + top : std::max(top - values_[i], values_[i] - bottom);
            sum += (reach + slack_) * (reach + slack_);
        }
        const double length = std::sqrt(sum) / kShrink;
        if (largest_ + length >= kHuge) {
            return kInfinity;  // either point may have been clamped
        }
        return arcs_.most_over(length);
    }

private:
    const std::vector<Scale>& scales_;
    std::vector<double> values_;
    double slack_;  // what rounding can amount to in a coordinate
    double largest_;
    Arcs arcs_;
    double unit_;  // the widest cell, in which the kernel measures
    std::vector<AxisGap> gaps_;
};

class AxesMapping final : public Mapping {
public:
    AxesMapping(Projection projection, std::vector<Scale> scales)
        : projection_(std::move(projection)), scales_(std::move(scales)) {}

    MappingKind kind() const override { return MappingKind::Axes; }
    std::size_t width() const override { return scales_.size(); }
    double weight(std::size_t axis) const override { return scales_[axis].step; }

    bool saturated(const Byte* signature) const override {
        return signature[0] == 0 || signature[0] == 255 || signature[width() - 1] == 255;
    }

    double cost(const Metric& /*metric*/, std::size_t /*size*/) const override {
        return projection_.cost();
    }

    void map(const Metric& metric, Bytes object, Byte* signature) const override {
        const std::vector<double> values = projection_.apply(metric, object).cut(width() - 1);
        for (std::size_t i = 0; i < width(); ++i) {
            signature[i] = cell_of((values[i] - scales_[i].origin) / scales_[i].step);
        }
    }

    std::unique_ptr<Bounder> bounder(const Metric& metric, Bytes object,
                                     Query& /*query*/) const override {
        return std::make_unique<AxesBounder>(scales_, projection_.apply(metric, object),
                                             metric.traits());
    }

    void save(Writer& writer) const override {
        projection_.save(writer);
        writer.put_array(scales_);
    }

private:
    Projection projection_;
    std::vector<Scale> scales_;  // of each axis, then of the residual
};

// The cells of the first `count` axes and of the residual. The usual values take the 254 cells
// between the two open-ended ones.
std::vector<Scale> fit_scales(const std::vector<Projection::Image>& images, std::size_t count,
                              double widening) {
    std::vector<Feature> features = coordinates_of(images, count);
    std::vector<Scale> scales;
    double widest = 0;
    for (Feature& values : features) {
        const auto [low, high] = usual_range(values, widening);
        scales.push_back({low, (high - low) / 254});
        widest = std::max(widest, scales.back().step);
    }
    const double finest = widest > kNegligible ? widest / kMostStepRatio : 1;
    for (Scale& scale : scales) {
        const double middle = scale.origin + 127 * scale.step;
        scale.step = std::max(scale.step, finest);
        scale.origin = middle - 128 * scale.step;
    }
    return scales;
}

}  // namespace

Family learn_axes(const Metric& metric, const Sample& sample) {
    const std::optional<ProjectedSample> projected = project(metric, sample, kMaxSignature - 1);
    if (!projected) {
        return {};
    }
    Family family = learn_coarse_axes(metric, sample, *projected);
    for (const std::size_t width : sizes_from(projected->projection.count() + 1)) {
        family.mappings.push_back(std::make_unique<AxesMapping>(
            projected->projection.first(width - 1),
            fit_scales(projected->images, width - 1, sample.widening)));
    }
    return family;
}

std::unique_ptr<Mapping> load_axes(Reader& reader) {
    Projection projection = Projection::load(reader);
    auto scales = reader.get_array<Scale>();
    Reader::require(scales.size() <= kMaxSignature && scales.size() == projection.count() + 1);
    return std::make_unique<AxesMapping>(std::move(projection), std::move(scales));
}

}  // namespace metricidx
