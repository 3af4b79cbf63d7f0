// The Minkowski distances: Manhattan, Euclidean, Chebyshev and any other order from 1 up.
#include <cmath>

#include "core/metric/catalogue.hpp"
#include "core/metric/vector.hpp"

namespace metricidx {
namespace {

class Euclidean final : public VectorMetric {
public:
    Euclidean() : VectorMetric({.name = "l2", .geometry = Geometry::Euclidean}) {}

    double between(const double* query, const Vector& object, double cutoff) const override {
        const double sum =
            fold(Fold::SquaredDifferences, query, object.numbers, 1, squared_stop(cutoff));
        if (in_normal_range(sum)) [[likely]] {
            return std::sqrt(sum);
        }
        return scaled_norm(query, object, 2);
    }
};

// A distance that is one fold of the differences.
class Folded final : public VectorMetric {
public:
    Folded(const char* name, Fold how) : VectorMetric({.name = name}), how_(how) {}

    double between(const double* query, const Vector& object, double cutoff) const override {
        return fold(how_, query, object.numbers, 1, cutoff);
    }

private:
    Fold how_;
};

class Minkowski final : public VectorMetric {
public:
    explicit Minkowski(double p) : VectorMetric({.name = "minkowski"}), p_(p) {}

    double between(const double* query, const Vector& object, double /*cutoff*/) const override {
        return scaled_norm(query, object, p_);
    }

private:
    double p_;
};

}  // namespace

std::unique_ptr<Metric> make_l1(const Charset& /*charset*/) {
    return make_minkowski(1);
}

std::unique_ptr<Metric> make_l2(const Charset& /*charset*/) {
    return make_minkowski(2);
}

std::unique_ptr<Metric> make_linf(const Charset& /*charset*/) {
    return make_minkowski(kInfinity);
}

std::unique_ptr<Metric> make_minkowski(double p) {
    if (!(p >= 1)) {
        throw Error(ErrorCode::BadArgument,
                    "the order p of a Minkowski distance must be at least 1",
                    "Below 1 the triangle inequality does not hold.");
    }
    if (p == 1) {
        return std::make_unique<Folded>("l1", Fold::AbsoluteDifferences);
    }
    if (p == 2) {
        return std::make_unique<Euclidean>();
    }
    if (std::isinf(p)) {
        return std::make_unique<Folded>("linf", Fold::LargestDifference);
    }
    return std::make_unique<Minkowski>(p);
}

}  // namespace metricidx
