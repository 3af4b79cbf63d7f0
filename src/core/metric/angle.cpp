// The angle between two vectors. It comes from the chord between their unit vectors, or from the
// chord to the opposite point if that is shorter: acos() of a cosine loses half its digits near 0
// and near pi.
#include <cmath>
#include <numbers>

#include "core/metric/catalogue.hpp"
#include "core/metric/vector.hpp"

namespace metricidx {
namespace {

double angle_of(double squared_chord) {
    return 2 * std::asin(std::sqrt(squared_chord) / 2);
}

class Angle final : public VectorMetric {
public:
    Angle() : VectorMetric({.name = "angle", .geometry = Geometry::Sphere, .is_angle = true}) {}

    Bytes encode(const Value& value, Buffer& scratch) const override {
        return Vector::encode_direction(value, scratch);
    }

    double between(const double* query, const Vector& object, double cutoff) const override {
        // A chord is shorter than its arc, so a chord above the cutoff settles the matter.
        const double stop = squared_stop(cutoff);
        const double near =
            fold(Fold::SquaredDifferences, query, object.numbers, object.scale, stop);
        if (near > stop) {
            return std::sqrt(near) * (1 - 1e-13);
        }
        if (!in_normal_range(near)) [[unlikely]] {
            return scaled_norm(query, object, 2);  // so short a chord equals its arc
        }
        if (near <= 2) {
            return angle_of(near);
        }
        return std::numbers::pi -
               angle_of(fold(Fold::SquaredDifferences, query, object.numbers, -object.scale));
    }
};

}  // namespace

std::unique_ptr<Metric> make_angle(const Charset& /*charset*/) {
    return std::make_unique<Angle>();
}

}  // namespace metricidx
