// A score is a function that a search can rank by although no index is built on it, and although it
// need not be a metric. It takes the objects of a base metric. The search prunes by the bounds that
// its query derives from that metric's, in `bound_at` and `token_bound`, and returns its own
// values.
//
// Less is better, so a similarity is searched as its negation.
#pragma once

#include <bit>
#include <functional>

#include "core/metric/metric.hpp"

namespace metricidx {

class Score : public Metric {
public:
    // `reversed` is null if the order of the arguments makes no difference.
    Score(Traits traits, std::unique_ptr<Metric> base, std::unique_ptr<Metric> reversed = nullptr)
        : Metric(std::move(traits)), base_(std::move(base)), reversed_(std::move(reversed)) {}

    const Metric& base() const final { return *base_; }
    const Metric& reversed() const final { return reversed_ ? *reversed_ : Metric::reversed(); }

    Bytes encode(const Value& value, Buffer& scratch) const final {
        return base_->encode(value, scratch);
    }

    std::uint32_t shape(Bytes object) const final { return base_->shape(object); }
    std::string_view shape_name() const final { return base_->shape_name(); }
    double cost(std::size_t a, std::size_t b) const override { return base_->cost(a, b); }

    // For estimates: the radius of the base metric that holds about as many rows as have at most
    // this value, around a centre of this size.
    virtual double typical_radius(double value, double size) const = 0;

    // For estimates: how many times that radius a search has to cover if it has only `bound_at`.
    // Infinite if that rules out next to nothing.
    virtual double looseness() const = 0;

private:
    std::unique_ptr<Metric> base_;
    std::unique_ptr<Metric> reversed_;
};

// The traits of a similarity from 0 to 1.
inline Traits similarity_named(const char* name) {
    return {.name = name, .range = {-1, 0}, .negated = true};
}

// Another extension's function, whose value only it can give. No page may be locked for a call.
struct ForeignFunction {
    std::function<double(Bytes, Bytes)> call;
    std::vector<std::int32_t> arguments;  // that follow the two objects

    // SQL puts NaN above all numbers, and so it stays on top when a query turns their order round.
    // A search for that query takes it for the least of all.
    bool nan_least = false;

    ForeignFunction reversed() const {
        return {[forwards = call](Bytes a, Bytes b) { return forwards(b, a); }, arguments,
                nan_least};
    }
};

// The value of a pair on which a foreign function would fail. It comes after all others.
inline constexpr double kUndefined = std::numeric_limits<double>::max();

// A search needs finite values. This keeps the order that SQL gives numbers, with NaN last, and
// changes none that a float can hold.
inline double ordinal_of(double value) {
    constexpr double kBeyondFloats = 1e300;
    if (std::isnan(value)) {
        return 3 * kBeyondFloats;
    }
    if (std::isinf(value)) {
        return std::copysign(2 * kBeyondFloats, value);
    }
    return std::clamp(value, -kBeyondFloats, kBeyondFloats);
}

// A distance beyond which a monotonic `bound` exceeds `value`. Bisection spares each score an
// inverse of its bound. Positive floats are in the order of their bits.
template <typename Bound>
double reach_of(Bound bound, double value) {
    std::uint32_t low = 0;
    auto high = std::bit_cast<std::uint32_t>(std::numeric_limits<float>::infinity());
    while (low < high) {
        const std::uint32_t middle = low + (high - low) / 2;
        if (bound(std::bit_cast<float>(middle)) <= value) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return std::bit_cast<float>(high);
}

}  // namespace metricidx
