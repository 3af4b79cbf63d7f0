// The straight distance between the directions of two vectors of floats, where a zero vector stands
// at the origin. It is the base of pgvector's cosine distance and of its inner product.
#include "core/metric/catalogue.hpp"
#include "core/metric/vector.hpp"

namespace metricidx {
namespace {

// The squares of a shorter vector underflow in single precision, and its cosines can then be
// anything.
constexpr double kLeastLengthForCosine = 1e-15;

// The square of a longer one may overflow.
constexpr double kMostLengthForCosine = 1e18;

class Chord : public VectorMetric {
public:
    using VectorMetric::VectorMetric;

    Bytes encode(const Value& value, Buffer& scratch) const final {
        return Vector::encode_direction_or_zero(value, scratch);
    }

    double between(const double* query, const Vector& object, double cutoff) const final {
        return std::sqrt(fold(Fold::SquaredDifferences, query, object.numbers, object.scale,
                              squared_stop(cutoff)));
    }

    double length(Bytes object) const final {
        const double scale = Vector::of(object).scale;
        return scale > 0 ? 1 / scale : 0;
    }
};

// The cosine of a zero vector is NaN, which is above every bound.
class CosineChord final : public Chord {
public:
    CosineChord() : Chord({.name = "cosine_chord", .geometry = Geometry::Euclidean}) {}

    bool defeats_bounds(Bytes object) const override {
        const double found = length(object);
        return found > 0 && found < kLeastLengthForCosine;
    }

    bool may_give_nan(Bytes object) const override {
        const double found = length(object);
        return found < kLeastLengthForCosine || found > kMostLengthForCosine;
    }
};

}  // namespace

std::unique_ptr<Metric> make_cosine_chord(const Charset& /*charset*/) {
    return std::make_unique<CosineChord>();
}

std::unique_ptr<Metric> make_product_chord(const Charset& /*charset*/) {
    return std::make_unique<Chord>(Traits{
        .name = "product_chord", .geometry = Geometry::Euclidean, .scores_need_lengths = true});
}

}  // namespace metricidx
