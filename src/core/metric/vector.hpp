// Objects made of floating-point numbers. They keep the precision that they came in and say which
// it is, so a query of doubles can meet stored floats. All arithmetic is done in doubles.
#pragma once

#include "core/metric/kernels.hpp"
#include "core/metric/metric.hpp"

namespace metricidx {

// Mappings clamp coordinates to this size, so that sums of squares stay finite.
inline constexpr double kHuge = 1e140;

// Layout: the numbers, then for a direction the double that scales it to length one, then a byte
// of flags.
struct Vector {
    Numbers numbers;
    double scale;

    // The result points into the object. Throws ErrorCode::Corrupt if that is malformed.
    static Vector of(Bytes object);

    // As Metric::encode. A direction must not be zero.
    static Bytes encode(const Value& value, Buffer& scratch);
    static Bytes encode_direction(const Value& value, Buffer& scratch);

    // A zero vector gets a scale of 0.
    static Bytes encode_direction_or_zero(const Value& value, Buffer& scratch);
};

// Layout: a `Vector` of all coordinates, point after point, then the 32-bit number of dimensions.
struct PointSet {
    Numbers coordinates;
    std::size_t dimensions;

    std::size_t size() const { return coordinates.count / dimensions; }

    static PointSet of(Bytes object);
    static Bytes encode(const Value& value, Buffer& scratch);
};

// The numbers of a value. Throws unless all are finite.
Numbers finite_numbers(const Value& value);

// Throws if a distance has overflowed.
double finite_distance(double distance);

// A `stop` for a sum of squares: the root of anything above it exceeds `cutoff`.
inline double squared_stop(double cutoff) {
    return cutoff * cutoff * (1 + 1e-12) + 1e-270;
}

// Whether a sum of squares has all its digits: it is finite, and so far above the least double
// that squares which vanished make no difference to it.
inline bool in_normal_range(double squares) {
    return squares > 1e-280 && squares < kInfinity;
}

// The Minkowski distance from `a` to `b` times its scale, computed so that no power overflows or
// vanishes. It is slower than a fold.
double scaled_norm(const double* a, const Vector& b, double p);

// Common to the metrics whose objects are a `Vector`.
class VectorMetric : public Metric {
public:
    using Metric::Metric;

    Bytes encode(const Value& value, Buffer& scratch) const override {
        return Vector::encode(value, scratch);
    }

    std::unique_ptr<Query> prepare(Bytes object) const final;

    double cost(std::size_t /*a*/, std::size_t b) const override {
        return 15 + static_cast<double>(b) / 16;
    }

    std::uint32_t shape(Bytes object) const final { return Vector::of(object).numbers.count; }
    std::string_view shape_name() const final { return "dimensions"; }

    std::vector<double> point(Bytes object) const final {
        const Vector vector = Vector::of(object);
        return vector.numbers.widened(vector.scale);
    }

    // As Query::distance. `query` is scaled already, and is as long as `object`.
    virtual double between(const double* query, const Vector& object, double cutoff) const = 0;
};

}  // namespace metricidx
