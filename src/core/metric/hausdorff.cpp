// The Hausdorff distance between point sets: the farthest that any point is from the other set.
#include <algorithm>
#include <cmath>

#include "core/metric/catalogue.hpp"
#include "core/metric/vector.hpp"
#include "core/metric/work_limits.hpp"

namespace metricidx {
namespace {

// Multiplying or dividing by this brings any distance whose square is too small or too large to
// where its square is in the normal range. A power of two adds no rounding.
constexpr double kRescale = 0x1p600;

constexpr std::size_t kAbridgedPoints = 8;

class HausdorffQuery final : public Query {
public:
    // Repeating the last point fills the batch and changes no distance.
    HausdorffQuery(const Metric& metric, const PointSet& set)
        : metric_(metric),
          point_(set.dimensions),
          nearest_((set.size() + kPointBatch - 1) / kPointBatch * kPointBatch) {
        columns_.reserve(nearest_.size() * set.dimensions);
        for (std::size_t axis = 0; axis < set.dimensions; ++axis) {
            for (std::size_t i = 0; i < nearest_.size(); ++i) {
                columns_.push_back(
                    set.coordinates[std::min(i, set.size() - 1) * set.dimensions + axis]);
            }
        }
    }

    double distance(Bytes object, double cutoff) override {
        const PointSet set = PointSet::of(object);
        metric_.require_same_shape(set.dimensions, point_.size());
        if (exceeds(set.size(), columns_.size(), kMostPointPairs)) {
            throw Error(ErrorCode::TooLarge, "point sets are too large to compare",
                        "The time grows with the product of their sizes. Two may have 700,000 "
                        "points each in two dimensions.",
                        "Compare simplified shapes.");
        }
        const double squared = squared_distance(set, 1, squared_stop(cutoff));
        if (in_normal_range(squared)) [[likely]] {
            return std::sqrt(squared);
        }
        const double scale = std::isinf(squared) ? 1 / kRescale : kRescale;
        return finite_distance(std::sqrt(squared_distance(set, scale, kInfinity)) / scale);
    }

private:
    // The square of `scale` times the distance, or a lower bound of that which exceeds `stop`.
    double squared_distance(const PointSet& set, double scale, double stop) {
        const PointColumns points{columns_.data(), nearest_.size(), set.dimensions};
        std::ranges::fill(nearest_, kInfinity);
        double farthest = 0;
        PollTimer timer;
        for (std::size_t i = 0, count = set.size(); i < count; ++i) {
            timer.add(columns_.size());
            for (std::size_t axis = 0; axis < set.dimensions; ++axis) {
                point_[axis] = set.coordinates[i * set.dimensions + axis];
            }
            farthest = std::max(farthest, approach(points, point_.data(), scale, nearest_.data()));
            if (farthest > stop) {
                return farthest;
            }
        }
        return std::max(farthest, std::ranges::max(nearest_));
    }

    const Metric& metric_;
    std::vector<double> columns_;  // our points, as PointColumns
    std::vector<double> point_;    // the object's current one
    std::vector<double> nearest_;  // for each of ours, the least squared distance so far
};

class Hausdorff final : public Metric {
public:
    Hausdorff() : Metric({.name = "hausdorff", .geometry = Geometry::PointSets}) {}

    Bytes encode(const Value& value, Buffer& scratch) const override {
        return PointSet::encode(value, scratch);
    }

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return std::make_unique<HausdorffQuery>(*this, PointSet::of(object));
    }

    double cost(std::size_t a, std::size_t b) const override {
        return 30 + static_cast<double>(b) * (0.5 + static_cast<double>(a) / 500);
    }

    Buffer abridge(Bytes object) const override {
        const PointSet set = PointSet::of(object);
        const std::uint32_t size = set.coordinates.doubles ? sizeof(double) : sizeof(float);
        const std::size_t numbers = std::min(set.size(), kAbridgedPoints) * set.dimensions;
        Buffer abridged;
        PointSet::encode({{set.coordinates.data, numbers * size},
                          size,
                          static_cast<std::uint32_t>(set.dimensions)},
                         abridged);
        return abridged;
    }

    std::uint32_t shape(Bytes object) const override { return PointSet::of(object).dimensions; }
    std::string_view shape_name() const override { return "point dimensions"; }
};

}  // namespace

std::unique_ptr<Metric> make_hausdorff(const Charset& /*charset*/) {
    return std::make_unique<Hausdorff>();
}

}  // namespace metricidx
