// Cosine distance, as a score of the angle. It is half the squared chord between the unit vectors,
// which unlike one less their product keeps its digits near 0.
#include <numbers>

#include "core/metric/catalogue.hpp"
#include "core/metric/vector.hpp"

namespace metricidx {
namespace {

// More than rounding moves a unit vector, and a chord relative to its size.
constexpr double kChordError = 1e-15;
constexpr double kChordTolerance = 1e-8;

class CosineQuery final : public Query {
public:
    CosineQuery(const Metric& angle, const Vector& centre)
        : angle_(angle), unit_(centre.numbers.widened(centre.scale)) {}

    double distance(Bytes object, double cutoff) override {
        const Vector vector = Vector::of(object);
        angle_.require_same_shape(vector.numbers.count, unit_.size());
        const double squared_chord = fold(Fold::SquaredDifferences, unit_.data(), vector.numbers,
                                          vector.scale, squared_stop(std::sqrt(2 * cutoff)));
        return std::min(squared_chord / 2, 2.0);
    }

    double bound_at(double angle) const override {
        const double chord = 2 * std::sin(std::min(angle, std::numbers::pi) / 2);
        const double least = std::max(chord * (1 - kChordTolerance) - kChordError, 0.0);
        return least * least / 2;
    }

private:
    const Metric& angle_;
    std::vector<double> unit_;
};

class Cosine final : public Score {
public:
    explicit Cosine(const Charset& charset) : Score({.name = "cosine"}, make_angle(charset)) {}

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return std::make_unique<CosineQuery>(base(), Vector::of(object));
    }

    double typical_radius(double value, double /*size*/) const override {
        return std::acos(std::clamp(1 - value, -1.0, 1.0));
    }

    double looseness() const override { return 1; }
};

}  // namespace

std::unique_ptr<Metric> make_cosine(const Charset& charset) {
    return std::make_unique<Cosine>(charset);
}

}  // namespace metricidx
