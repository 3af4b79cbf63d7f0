#include "core/index/estimate.hpp"

namespace metricidx {
namespace {

// Nanoseconds to bound a page's entries, and to queue a row that is measured or returned.
constexpr double kPageCost = 900;
constexpr double kRowCost = 40;

// Without a calibration: the share of rows within a radius, and the bytes of an object.
constexpr double kDefaultSelectivity = 0.01;
constexpr std::size_t kDefaultObjectSize = 32;

// The point of `Calibration::within` that stands for an unknown radius. The first is radius 0.
constexpr std::size_t kTypicalRadiusPoint = 2;

// The power of the index's growth by which the work of a very selective search grows. A radius
// takes in more rows as the index grows, while the k nearest draw closer.
constexpr double kNearestExponent = 0.4;
constexpr double kWithinExponent = 0.8;

// Interpolation takes ratios, so it counts a smaller mean as this.
constexpr float kLeastMean = 0.1F;

// Between two points everything follows a power of the size, or from a size of 0 a straight line.
CostPoint interpolate(const CostCurve& curve, double size) {
    const auto points = std::span(curve.points).first(std::min(curve.count, curve.points.size()));
    const auto above =
        std::ranges::find_if(points, [&](const CostPoint& r) { return r.size >= size; });
    if (above == points.begin()) {
        return curve.points.front();
    }
    if (above == points.end()) {
        return points.back();
    }
    const CostPoint& below = *(above - 1);
    const double part = below.size > 0
                            ? std::log(size / below.size) / std::log(above->size / below.size)
                            : size / above->size;
    const auto between = [&](float CostPoint::*field) {
        const double low = std::max(below.*field, kLeastMean);
        const double high = std::max((*above).*field, kLeastMean);
        return static_cast<float>(low * std::pow(high / low, part));
    };
    return {size, between(&CostPoint::rows), between(&CostPoint::distances),
            between(&CostPoint::pages), 0};
}

// The last point stands for the whole index. A search that reads little of it grows more slowly.
Estimate scale(const Calibration& calibration, const CostCurve& curve, double size, double growth) {
    const CostPoint point = interpolate(curve, size);
    const double share = std::min(point.distances / calibration.entries, 1.0);
    const double least = &curve == &calibration.nearest ? kNearestExponent : kWithinExponent;
    const double factor = std::pow(growth, least + (1 - least) * std::sqrt(share));
    return {std::min(point.rows / calibration.entries, 1.0), point.distances * factor,
            point.pages * factor};
}

// All but the time, for an index that has been calibrated.
Estimate from_calibration(const Calibration& calibration, const CostRequest& request, double rows,
                          bool integral) {
    const double growth = rows / calibration.entries;
    Interval range = request.range.value_or(Interval());
    if (std::isnan(range.max)) {
        range.max = calibration.within.points[kTypicalRadiusPoint].size;
    } else if (integral) {
        range.max = std::floor(range.max);
    }
    // The share of rows that are too near. A search has to pass over them.
    double skipped = 0;
    if (range.min > 0) {
        const double below = integral ? std::ceil(range.min) - 1 : range.min;
        skipped = scale(calibration, calibration.within, below, 1).selectivity;
    }
    Estimate found = scale(calibration, calibration.within, range.max, growth);
    found.selectivity = request.range ? std::max(found.selectivity - skipped, 0.5 / rows) : 1;
    if (request.wanted < found.selectivity * rows) {
        const Estimate first =
            scale(calibration, calibration.nearest, request.wanted + skipped * rows, growth);
        found.distances = std::min(found.distances, first.distances);
        found.pages = std::min(found.pages, first.pages);
    }
    return found;
}

}  // namespace

Estimate estimate(const Index& index, const CostRequest& request) {
    const Calibration calibration = Meta::read(index.store).calibration;
    const double rows = std::max(request.rows, 1.0);
    Estimate found;
    double cost = 0;  // of a distance
    if (calibration.entries >= 1) {
        found = from_calibration(calibration, request, rows, index.metric.traits().integral);
        cost = calibration.distance_cost;
    } else {
        const bool ball = request.range && request.range->min <= 0;
        found = {ball ? kDefaultSelectivity : 1, rows, request.pages};
        cost = index.metric.cost(kDefaultObjectSize, kDefaultObjectSize);
    }
    found.nanoseconds = found.distances * (cost + kRowCost) + found.pages * kPageCost;
    return found;
}

}  // namespace metricidx
