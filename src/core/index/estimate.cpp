#include "core/index/estimate.hpp"

namespace metricidx {
namespace {

// Nanoseconds to bound a page's entries, and to queue a row that is measured or returned.
constexpr double kPageCost = 900;
constexpr double kRowCost = 40;

// Between two points everything follows a power of the size, or from a size of 0 a straight line.
CostPoint interpolate(const CostCurve& curve, double size) {
    const auto points = std::span(curve.points).first(std::min(curve.count, curve.points.size()));
    const auto above =
        std::ranges::find_if(points, [&](const CostPoint& r) { return r.size >= size; });
    if (above == points.begin() || above == points.end()) {
        return above == points.begin() ? curve.points.front() : points.back();
    }
    const CostPoint& below = *(above - 1);
    const double part = below.size > 0
                            ? std::log(size / below.size) / std::log(above->size / below.size)
                            : size / above->size;
    const auto between = [&](float CostPoint::*field) {
        const double low = std::max(below.*field, 0.1F);
        return static_cast<float>(low * std::pow(std::max((*above).*field, 0.1F) / low, part));
    };
    return {size, between(&CostPoint::rows), between(&CostPoint::distances),
            between(&CostPoint::pages), 0};
}

// The last point stands for the whole index. A search that reads little of it grows more slowly.
Estimate scale(const Calibration& calibration, const CostCurve& curve, double size, double growth) {
    const CostPoint point = interpolate(curve, size);
    const double share = std::min(point.distances / calibration.entries, 1.0);
    const double least = &curve == &calibration.nearest ? 0.4 : 0.8;
    const double factor = std::pow(growth, least + (1 - least) * std::sqrt(share));
    return {std::min(point.rows / calibration.entries, 1.0), point.distances * factor,
            point.pages * factor};
}

}  // namespace

Estimate estimate(const Index& index, const CostRequest& request) {
    const Calibration calibration = Meta::read(index.store).calibration;
    const double rows = std::max(request.rows, 1.0);
    Estimate found{request.range && request.range->min <= 0 ? 0.01 : 1, rows, request.pages};
    if (calibration.entries >= 1) {
        const double growth = rows / calibration.entries;
        Interval range = request.range.value_or(Interval());
        const bool whole = index.metric.traits().integral;
        const double below = whole ? std::ceil(range.min) - 1 : range.min;
        range.max = std::isnan(range.max) ? calibration.within.points[2].size
                    : whole               ? std::floor(range.max)
                                          : range.max;
        found = scale(calibration, calibration.within, range.max, growth);
        found.selectivity -=
            range.min > 0 ? scale(calibration, calibration.within, below, 1).selectivity : 0;
        found.selectivity = request.range ? std::max(found.selectivity, 0.5 / rows) : 1;
        if (request.wanted < found.selectivity * rows) {
            const double skipped =
                range.min > 0 ? scale(calibration, calibration.within, below, 1).selectivity : 0;
            const Estimate first =
                scale(calibration, calibration.nearest, request.wanted + skipped * rows, growth);
            found.distances = std::min(found.distances, first.distances);
            found.pages = std::min(found.pages, first.pages);
        }
    }
    const double cost =
        calibration.entries >= 1 ? calibration.distance_cost : index.metric.cost(32, 32);
    found.nanoseconds = found.distances * (cost + kRowCost) + found.pages * kPageCost;
    return found;
}

}  // namespace metricidx
