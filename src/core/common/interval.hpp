#pragma once

#include <algorithm>
#include <cmath>

#include "core/common/bytes.hpp"

namespace metricidx {

enum class Comparison { Less, LessOrEqual, Equal, GreaterOrEqual, Greater };

// A closed interval of distances.
struct Interval {
    double min = 0;
    double max = kInfinity;

    bool empty() const { return !(min <= max); }
    bool contains(double distance) const { return min <= distance && distance <= max; }
    bool contains(Interval other) const { return min <= other.min && other.max <= max; }
    bool meets(Interval other) const { return min <= other.max && other.min <= max; }

    Interval operator&(Interval other) const {
        return {std::max(min, other.min), std::min(max, other.max)};
    }

    // The distances that compare so with `radius`. As in SQL, NaN exceeds every number.
    static Interval where(Comparison comparison, double radius) {
        radius = std::isnan(radius) ? kInfinity : radius;
        const Interval at_most{
            0, comparison == Comparison::Less ? std::nextafter(radius, -kInfinity) : radius};
        const Interval at_least{
            comparison == Comparison::Greater ? std::nextafter(radius, kInfinity) : radius};
        return (comparison <= Comparison::Equal ? at_most : Interval()) &
               (comparison >= Comparison::Equal ? at_least : Interval());
    }
};

}  // namespace metricidx
