// Bounds from the triangle inequality, rounded outward.
#pragma once

#include "core/metric/metric.hpp"

namespace metricidx {

// Whole numbers below this, and sums of a few, are exact in a double.
inline constexpr double kExactIntegers = 1e15;

// The noise of a function that is not known to be a metric. No bound is left with it.
inline constexpr double kNoPruning = kInfinity;

class Triangle {
public:
    // `noise` is how far a user's function may break the rules, however small the distances.
    explicit Triangle(const Traits& traits, double noise = 0)
        : tolerance_(traits.tolerance), whole_(traits.integral), noise_(noise) {}

    // What rounding and noise can amount to among distances of this size.
    double slack(double scale) const {
        if (whole_ && scale < kExactIntegers) {
            return noise_;
        }
        return 2 * tolerance_ * scale + kUnderflowError + noise_;
    }

    // From a query to anything within `radius` of a point, given the distances of both the query
    // and the point to a pivot.
    Interval via(double query, double point, double radius = 0) const {
        const double most = query + point + radius;
        if (!(most < kInfinity)) {
            return {};
        }
        return {std::max(std::abs(query - point) - radius - slack(most), 0.0), most + slack(most)};
    }

    // To anything within `radius` of a centre.
    Interval ball(double centre, double radius) const { return via(centre, 0, radius); }

    // A centre beyond this has nothing within `limit` in its ball.
    double reach(double limit, double radius) const {
        return limit + radius + 3 * slack(limit + radius);
    }

    // To anything within `radius` of one centre that is no nearer to another, given the query's
    // distances to the two.
    double bisector(double own, double other, double radius) const {
        return std::max((own - other) / 2 - 2 * slack(own + other + radius), 0.0);
    }

    // Comparisons that allow for rounding and noise.
    bool at_most(double a, double b) const { return a <= b + slack(b); }
    bool same(double a, double b) const { return std::abs(a - b) <= slack(std::max(a, b)); }

private:
    // Below this, squares underflow and rounding errors are no longer relative.
    static constexpr double kUnderflowError = 1e-150;

    double tolerance_;
    bool whole_;
    double noise_;
};

}  // namespace metricidx
