// Ranges of distances: what a query asks for, and what bounds prove.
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

    // A score may be negative, so this is what stands for no bound at all.
    static constexpr Interval all() { return {-kInfinity, kInfinity}; }

    Interval operator-() const { return {-max, -min}; }

    bool empty() const { return !(min <= max); }
    bool contains(double distance) const { return min <= distance && distance <= max; }
    bool contains(Interval other) const { return min <= other.min && other.max <= max; }
    bool meets(Interval other) const { return min <= other.max && other.min <= max; }

    Interval operator&(Interval other) const {
        return {std::max(min, other.min), std::min(max, other.max)};
    }

    // The values that compare so with `radius`. As in SQL, NaN exceeds every number.
    static Interval where(Comparison comparison, double radius) {
        if (std::isnan(radius)) {
            radius = kInfinity;
        }
        Interval asked = all();
        switch (comparison) {
            case Comparison::Less:
                asked.max = std::nextafter(radius, -kInfinity);
                break;
            case Comparison::LessOrEqual:
                asked.max = radius;
                break;
            case Comparison::Equal:
                asked = {radius, radius};
                break;
            case Comparison::GreaterOrEqual:
                asked.min = radius;
                break;
            case Comparison::Greater:
                asked.min = std::nextafter(radius, kInfinity);
                break;
        }
        return asked;
    }
};

}  // namespace metricidx
