#include "core/index/estimate.hpp"

namespace metricidx {
namespace {

// Nanoseconds to bound a page's entries, and to queue a row that is measured or returned.
constexpr double kPageCost = 900;
constexpr double kRowCost = 40;

// The metapage, and a path from the root to a leaf.
constexpr double kLeastPages = 4;

// Without a calibration: the share of rows within a radius, and the bytes of an object.
constexpr double kDefaultSelectivity = 0.01;
constexpr std::size_t kDefaultObjectSize = 32;

// The point of `Calibration::within` that stands for an unknown radius. The first is radius 0.
constexpr std::size_t kTypicalRadiusPoint = 2;

// The power of the index's growth by which the work of a very selective search grows. A radius
// takes in more rows as the index grows, while the k nearest draw closer.
constexpr double kNearestExponent = 0.4;
constexpr double kWithinExponent = 0.8;

// The bytes of a centre that is not known yet: those of a word or a name.
constexpr double kDefaultCentreSize = 10;

// A score's own bounds leave about this many times the work of its metric's.
constexpr double kScoreWorkFactor = 2;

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

// The least radius of the curve that holds this many rows.
double radius_holding(const CostCurve& curve, double rows) {
    for (const CostPoint& point :
         std::span(curve.points).first(std::min(curve.count, curve.points.size()))) {
        if (point.rows >= rows) {
            return point.size;
        }
    }
    return kInfinity;
}

bool mapping_bounds_scores(const Index& index) {
    Generations generations(index);
    const auto all = generations.meta().generations();
    const std::optional<Tree> newest = all.empty() ? std::nullopt : generations.open(all.back());
    return newest && newest->mapping().bounds_scores();
}

// The request for the metric that selects about as many rows as one for a score.
CostRequest in_distances(CostRequest request) {
    if (request.range) {
        const Score& score = *request.score;
        const double size = request.centre_size > 0 ? request.centre_size : kDefaultCentreSize;
        const auto radius = [&](double value) {
            return std::isfinite(value) ? score.typical_radius(value, size) : value;
        };
        request.range = {std::fmax(radius(request.range->min), 0), radius(request.range->max)};
    }
    return request;
}

// Raises the work of a search by the metric to that of one by a score.
void allow_for_score(const Index& index, const Calibration& calibration, const CostRequest& request,
                     Estimate& found) {
    const double growth = std::max(request.rows, 1.0) / calibration.entries;
    const Estimate all = scale(calibration, calibration.within, kInfinity, growth);
    if (mapping_bounds_scores(index)) {
        found.distances = std::min(found.distances * kScoreWorkFactor, all.distances);
        found.pages = std::min(found.pages * kScoreWorkFactor, all.pages);
        return;
    }
    const double looseness = request.score->looseness();
    if (looseness == 1) {
        return;
    }
    const double rows = std::min(request.wanted, found.selectivity * calibration.entries);
    const double reach =
        std::isinf(looseness) ? kInfinity : radius_holding(calibration.within, rows) * looseness;
    const Estimate wider = scale(calibration, calibration.within, reach, growth);
    found.distances = std::max(found.distances, wider.distances);
    found.pages = std::max(found.pages, wider.pages);
}

}  // namespace

Interval range_to_estimate(Comparison comparison, double radius, bool negated) {
    const bool known = !std::isnan(radius);
    Interval range = Interval::where(comparison, known ? radius : 0);
    if (negated) {
        range = -range;
    }
    return known ? range : Interval{-kInfinity, range.max < kInfinity ? radius : kInfinity};
}

Estimate estimate(const Index& index, const CostRequest& given) {
    CostRequest request = given.score != nullptr ? in_distances(given) : given;
    // A filtered search reaches as far as one that wants more rows, and does its share of that
    // work.
    request.wanted /= std::max(request.row_share, 1 / std::max(request.rows, 1.0));
    const Calibration calibration = Meta::read(index.store).calibration;
    const double rows = std::max(request.rows, 1.0);
    Estimate found;
    if (calibration.entries >= 1) {
        found = from_calibration(calibration, request, rows, index.metric.traits().integral);
        if (request.score != nullptr) {
            allow_for_score(index, calibration, request, found);
        }
        found.distance_nanoseconds = calibration.distance_cost;
    } else {
        const bool ball = request.range && request.range->min <= 0;
        found = {ball ? kDefaultSelectivity : 1, rows, request.pages};
        found.distance_nanoseconds = index.metric.cost(kDefaultObjectSize, kDefaultObjectSize);
    }
    found.distances *= request.row_share;
    found.pages = std::max(found.pages * request.page_share, std::min(found.pages, kLeastPages));
    found.nanoseconds =
        found.distances * (found.distance_nanoseconds + kRowCost) + found.pages * kPageCost;
    return found;
}

}  // namespace metricidx
