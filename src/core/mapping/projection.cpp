#include "core/mapping/projection.hpp"

#include "core/metric/linear_algebra.hpp"
#include "core/metric/vector.hpp"

namespace metricidx {
namespace {

// The residual is the root of a difference, so it keeps only half of a double's digits. This
// allows for that, relative to the query's distance from the centre.
constexpr double kResidualError = 4e-6;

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

}  // namespace

std::vector<double> Projection::Image::cut(std::size_t count) const {
    std::vector<double> values = along;
    values.resize(count);
    const double seen = fold(Fold::Products, values.data(), Numbers::of(values));
    values.push_back(std::sqrt(std::max(squared_length - seen, 0.0)));
    return values;
}

double Projection::Image::slack(const Traits& traits) const {
    return kResidualError * std::sqrt(squared_length) + kNegligible + 2 * traits.point_error;
}

Projection::Image Projection::apply(const Metric& metric, Bytes object) const {
    std::vector<double> point = point_of(metric, object);
    metric.require_same_shape(point.size(), centre.size());
    const double largest = fold(Fold::LargestDifference, point.data(), Numbers::of(point), 0);
    std::ranges::transform(point, centre, point.begin(), std::minus());
    Image image{{}, fold(Fold::Products, point.data(), Numbers::of(point)), largest};
    image.along.reserve(count() + 1);
    for (std::size_t first = 0; first < axes.size(); first += centre.size()) {
        image.along.push_back(fold(Fold::Products, &axes[first], Numbers::of(point)));
    }
    return image;
}

double Projection::cost() const {
    return static_cast<double>(count() + 1) * (10 + static_cast<double>(centre.size()) / 4);
}

Projection Projection::first(std::size_t wanted) const {
    const auto kept = std::span(axes).first(wanted * centre.size());
    return {centre, {kept.begin(), kept.end()}};
}

Projection Projection::load(Reader& reader) {
    Projection projection;
    projection.centre = reader.get_array<double>();
    projection.axes = reader.get_array<double>();
    Reader::require(!projection.centre.empty() && !projection.axes.empty() &&
                    projection.axes.size() % projection.centre.size() == 0);
    return projection;
}

void Projection::save(Writer& writer) const {
    writer.put_array(centre);
    writer.put_array(axes);
}

std::optional<ProjectedSample> project(const Metric& metric, const Sample& sample,
                                       std::size_t most) {
    const std::size_t dimensions = metric.point(sample.objects.front()).size();
    if (dimensions == 0 || dimensions > kMostDimensions) {
        return std::nullopt;
    }
    const std::size_t rows = std::min(sample.objects.size(), kMostSampleNumbers / dimensions);
    const auto objects = std::span(sample.objects).first(rows);
    const std::size_t count = std::min({dimensions, most, kMostAxisNumbers / dimensions});
    ProjectedSample projected{principal_projection(metric, objects, count), {}};
    for (const Buffer& object : objects) {
        poll_interrupts();
        projected.images.push_back(projected.projection.apply(metric, object));
    }
    return projected;
}

std::vector<Feature> coordinates_of(const std::vector<Projection::Image>& images,
                                    std::size_t count) {
    std::vector<Feature> features(count + 1);
    for (const Projection::Image& image : images) {
        const std::vector<double> values = image.cut(count);
        for (std::size_t i = 0; i <= count; ++i) {
            features[i].push_back(values[i]);
        }
    }
    return features;
}

}  // namespace metricidx
