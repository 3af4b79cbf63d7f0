// A mapping for Euclidean spaces: a vector's coordinates on the sample's principal axes, and the
// length of what those leave out. The Euclidean distance between two such signatures is a lower
// bound. Angles are bounded through the chord between unit vectors.
#include <bit>
#include <cmath>
#include <numbers>

#include "core/mapping/bound_kernels.hpp"
#include "core/mapping/families.hpp"
#include "core/mapping/grid.hpp"
#include "core/metric/linear_algebra.hpp"
#include "core/metric/vector.hpp"

namespace metricidx {
namespace {

// The residual is the root of a difference, so it keeps only half of a double's digits. This
// allows for that, relative to the query's distance from the centre.
constexpr double kResidualError = 4e-6;
// And this for the object's share of that error, and for the kernel's use of floats.
constexpr double kShrink = 1 - 1e-4;
// Lengths below this count as nothing, as their squares come close to underflow.
constexpr double kNegligible = 1e-130;

// The kernel works in floats. This share of a cell allows for their rounding, and a limit of more
// units than this, which every entry passes, is cut down so that its square stays finite.
constexpr double kCellSlack = 1e-3;
constexpr double kMostUnits = 1e6;

// A coordinate that hardly varies in the sample may still vary later, so no axis has cells finer
// than the widest by more than this factor.
constexpr double kMostStepRatio = 64;

// Limits on memory and time: the dimensions that are mapped at all, the numbers in the axes, which
// every mapping of an object reads, and the numbers in the sample that they are learned from.
constexpr std::size_t kMostDimensions = 1U << 16U;
constexpr std::size_t kMostAxisNumbers = 1U << 18U;
constexpr std::size_t kMostSampleNumbers = 1U << 21U;

std::vector<double> point_of(const Metric& metric, Bytes object) {
    std::vector<double> point = metric.point(object);
    for (double& x : point) {
        x = std::clamp(x, -kHuge, kHuge);  // which moves no two points apart
    }
    return point;
}

struct Projection {
    std::vector<double> centre;
    std::vector<double> axes;  // orthonormal, axis after axis

    struct Image {
        std::vector<double> along;
        double squared_length;
        double largest;  // of the coordinates before centring

        // The first `count` coordinates, and the residual.
        std::vector<double> cut(std::size_t count) const {
            std::vector<double> values = along;
            values.resize(count);
            const double seen = fold(Fold::Products, values.data(), Numbers::of(values));
            values.push_back(std::sqrt(std::max(squared_length - seen, 0.0)));
            return values;
        }
    };

    Image apply(const Metric& metric, Bytes object) const {
        std::vector<double> point = point_of(metric, object);
        metric.require_same_shape(point.size(), centre.size());
        const double largest = fold(Fold::LargestDifference, point.data(), Numbers::of(point), 0);
        std::ranges::transform(point, centre, point.begin(), std::minus());
        Image image{{}, fold(Fold::Products, point.data(), Numbers::of(point)), largest};
        image.along.reserve(axes.size() / centre.size() + 1);
        for (std::size_t first = 0; first < axes.size(); first += centre.size()) {
            image.along.push_back(fold(Fold::Products, &axes[first], Numbers::of(point)));
        }
        return image;
    }
};

// The cells of one coordinate. The first and the last are open-ended.
struct Scale {
    double origin;
    double step;
};

class AxesBounder final : public Bounder {
public:
    AxesBounder(const std::vector<Scale>& scales, const Projection::Image& image,
                const Traits& traits)
        : scales_(scales),
          values_(image.cut(scales.size() - 1)),
          slack_(kResidualError * std::sqrt(image.squared_length) + kNegligible +
                 2 * traits.point_error),
          largest_(image.largest),
          sphere_(traits.geometry == Geometry::Sphere),
          radius_(traits.radius),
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
        const double arc = limit / radius_;
        const double chord = sphere_ && arc < std::numbers::pi ? 2 * std::sin(arc / 2) : arc;
        const double units = std::min(chord / unit_ / kShrink, kMostUnits);
        const std::size_t count =
            select_by_squared_gaps(columns, gaps_, static_cast<float>(units * units), out);
        for (Survivor& survivor : std::span(out, count)) {
            const double length = std::sqrt(std::bit_cast<float>(survivor.score)) * unit_ * kShrink;
            // The first terms of the series of 2 asin(length / 2), which are all positive.
            survivor.bound = sphere_ ? radius_ * length * (1 + length * length / 24) : length;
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
        if (!sphere_) {
            return length;
        }
        return length < 2 ? radius_ * 2 * std::asin(length / 2) / kShrink : kInfinity;
    }

private:
    const std::vector<Scale>& scales_;
    std::vector<double> values_;
    double slack_;  // what rounding can amount to in a coordinate
    double largest_;
    bool sphere_;
    double radius_;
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
        return static_cast<double>(width()) *
               (10 + static_cast<double>(projection_.centre.size()) / 4);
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
        writer.put_array(projection_.centre);
        writer.put_array(projection_.axes);
        writer.put_array(scales_);
    }

private:
    Projection projection_;
    std::vector<Scale> scales_;  // of each axis, then of the residual
};

// Points are centred on their median, so that one wild row cannot drag the centre far from the
// rest, which would cost them their precision.
Projection principal_projection(const Metric& metric, std::span<const Buffer> objects,
                                std::size_t count) {
    const std::size_t dimensions = metric.point(objects.front()).size();
    Matrix points{objects.size(), dimensions, {}};
    for (const Buffer& object : objects) {
        std::ranges::copy(point_of(metric, object), std::back_inserter(points.values));
    }
    Projection projection;
    std::vector<double> column(points.rows);
    for (std::size_t axis = 0; axis < dimensions; ++axis) {
        double mean = 0;
        for (std::size_t row = 0; row < points.rows; ++row) {
            column[row] = points.row(row)[axis];
            mean += column[row] / static_cast<double>(points.rows);
        }
        for (std::size_t row = 0; row < points.rows; ++row) {
            points.values[row * dimensions + axis] -= mean;
        }
        const auto middle = column.begin() + std::ssize(column) / 2;
        std::ranges::nth_element(column, middle);
        projection.centre.push_back(*middle);
    }
    projection.axes = principal_axes(points, count).values;
    return projection;
}

// The cells of the first `count` axes and of the residual. The usual values take the 254 cells
// between the two open-ended ones.
std::vector<Scale> fit_scales(const std::vector<Projection::Image>& images, std::size_t count,
                              double widening) {
    std::vector<Feature> features(count + 1);
    for (const Projection::Image& image : images) {
        const std::vector<double> values = image.cut(count);
        for (std::size_t i = 0; i <= count; ++i) {
            features[i].push_back(values[i]);
        }
    }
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
    const std::size_t dimensions = metric.point(sample.objects.front()).size();
    if (dimensions == 0 || dimensions > kMostDimensions) {
        return {};
    }
    const std::size_t most =
        std::min({dimensions, kMaxSignature - 1, kMostAxisNumbers / dimensions});
    const std::size_t rows = std::min(sample.objects.size(), kMostSampleNumbers / dimensions);
    const auto objects = std::span(sample.objects).first(rows);
    Projection projection = principal_projection(metric, objects, most);
    std::vector<Projection::Image> images;
    for (const Buffer& object : objects) {
        poll_interrupts();
        images.push_back(projection.apply(metric, object));
    }
    Family family;
    for (const std::size_t width : sizes_from(most + 1)) {
        projection.axes.resize((width - 1) * dimensions);
        family.mappings.push_back(std::make_unique<AxesMapping>(
            projection, fit_scales(images, width - 1, sample.widening)));
    }
    return family;
}

std::unique_ptr<Mapping> load_axes(Reader& reader) {
    Projection projection;
    projection.centre = reader.get_array<double>();
    projection.axes = reader.get_array<double>();
    auto scales = reader.get_array<Scale>();
    Reader::require(scales.size() > 1 && scales.size() <= kMaxSignature &&
                    !projection.centre.empty() &&
                    projection.axes.size() == projection.centre.size() * (scales.size() - 1));
    return std::make_unique<AxesMapping>(std::move(projection), std::move(scales));
}

}  // namespace metricidx
