// pgvector's functions. They sum floats, in an order that depends on how pgvector was compiled, so
// only they can give their values. The base metric computes in doubles, and bounds them within what
// rounding can amount to in any order.
#include "core/metric/catalogue.hpp"
#include "core/metric/vector.hpp"

namespace metricidx {
namespace {

// Half a unit in the last place of a float. A sum of n terms is out by at most n of these, relative
// to the sum of their sizes, and each term by a few more.
constexpr double kFloatRounding = 0x1p-24;
constexpr double kRoundingsPerTerm = 8;

// More than underflow takes from a sum of the most terms that a vector can have.
constexpr double kUnderflow = 1e-33;

// The product of lengths up to which no partial sum of an inner product overflows.
constexpr double kMostFiniteProduct = 1e38;

// Calls the function for the rows that the base metric cannot rule out.
class FloatQuery : public Query {
public:
    FloatQuery(const Metric& score, Bytes centre, const ForeignFunction& function)
        : base_(score.base()),
          negated_(score.traits().negated),
          centre_(copy_of(centre)),
          inner_(base_.prepare(centre)),
          function_(function),
          // The hundredth allows for errors of errors.
          error_(1.01 * kFloatRounding * (base_.shape(centre) + kRoundingsPerTerm)) {}

    bool plain() const final { return false; }

    double screen(Bytes object, double cutoff) final {
        if (cutoff != cutoff_) {
            cutoff_ = cutoff;
            reach_ = reach_of([&](double distance) { return bound_at(distance); }, cutoff);
        }
        return unbounded(object)
                   ? -kInfinity
                   : bound_with_length(inner_->distance(object, reach_), base_.length(object));
    }

    double distance(Bytes object, double cutoff) final {
        if (const double least = screen(object, cutoff); least > cutoff) {
            return least;
        }
        const double called = function_.call(floats_of(object), floats_of(centre_));
        const double value =
            function_.nan_least && std::isnan(called) ? -ordinal_of(called) : ordinal_of(called);
        return negated_ ? -value : value;
    }

protected:
    const Metric& base() const { return base_; }

    bool unbounded(Bytes object) const {
        return base_.defeats_bounds(object) || (function_.nan_least && base_.may_give_nan(object));
    }

    // Of a sum, relative to the sum of the sizes of its terms.
    double error() const { return error_; }

private:
    static Bytes floats_of(Bytes object) {
        const Numbers numbers = Vector::of(object).numbers;
        return {numbers.data, numbers.count * sizeof(float)};
    }

    const Metric& base_;
    bool negated_;
    Buffer centre_;
    std::unique_ptr<Query> inner_;
    const ForeignFunction& function_;
    double error_;
    double cutoff_ = kInfinity;  // of the last call
    double reach_ = kInfinity;
};

// Euclidean or Manhattan. A sum that overflows is infinite, and so above its bound too.
class FloatNormQuery final : public FloatQuery {
public:
    using FloatQuery::FloatQuery;

    double bound_at(double distance) const override {
        return std::max(ordinal_of(distance) * (1 - error()) - std::sqrt(kUnderflow), 0.0);
    }

    static double typical_radius(double value) { return value; }
    static constexpr double kLooseness = 1;
};

// The product and both squared lengths are sums. A length that overflows makes the cosine 0, so no
// bound goes beyond a right angle.
class FloatCosineQuery final : public FloatQuery {
public:
    FloatCosineQuery(const Metric& score, Bytes object, const ForeignFunction& function)
        : FloatQuery(score, object, function), bounded_(!unbounded(object)) {}

    double bound_at(double chord) const override {
        // A search that is not to prune knows of no distance above 0.
        if (!bounded_ || chord <= 0) {
            return -kInfinity;
        }
        return std::clamp(chord * chord / 2 - 2 * error(), 0.0, 1.0);
    }

    static double typical_radius(double value) { return std::sqrt(2 * std::max(value, 0.0)); }
    static constexpr double kLooseness = 1;

private:
    bool bounded_;
};

// The negated inner product, which is the product of the lengths and the cosine. Where that cosine
// is negative, a short row comes as close to 0 as it likes.
class FloatProductQuery final : public FloatQuery {
public:
    FloatProductQuery(const Metric& score, Bytes object, const ForeignFunction& function)
        : FloatQuery(score, object, function), length_(base().length(object)) {}

    double bound_at(double /*chord*/) const override { return -kInfinity; }

    double bound_with_length(double chord, double length) const override {
        if (length_ == 0) {
            return 0;
        }
        const double lengths = length_ * length;
        if (lengths > kMostFiniteProduct) {
            return -kInfinity;
        }
        return -lengths * std::max(1 - chord * chord / 2 + error(), 0.0) - kUnderflow;
    }

    // It depends on lengths that no estimate knows.
    static double typical_radius(double /*value*/) { return std::nan(""); }
    static constexpr double kLooseness = kInfinity;

private:
    double length_;
};

template <typename Form>
class FloatScore final : public Score {
public:
    FloatScore(Traits traits, std::unique_ptr<Metric> base, ForeignFunction function,
               std::unique_ptr<Metric> reversed)
        : Score(std::move(traits), std::move(base), std::move(reversed)),
          function_(std::move(function)) {}

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return std::make_unique<Form>(*this, object, function_);
    }

    double typical_radius(double value, double /*size*/) const override {
        return Form::typical_radius(value);
    }

    double looseness() const override { return Form::kLooseness; }

private:
    ForeignFunction function_;
};

template <typename Form>
std::unique_ptr<Metric> make_float_score(Traits traits, std::string_view base,
                                         const Charset& charset, const ForeignFunction& function) {
    traits.single_precision = true;
    if (function.nan_least) {
        traits.identity = traits.name + " with NaN least";
    }
    Traits backwards = traits;
    backwards.identity = traits.unique_name() + " reversed";
    auto reversed = std::make_unique<FloatScore<Form>>(
        std::move(backwards), make_metric(base, charset), function.reversed(), nullptr);
    return std::make_unique<FloatScore<Form>>(std::move(traits), make_metric(base, charset),
                                              function, std::move(reversed));
}

}  // namespace

std::unique_ptr<Metric> make_float_l2(const Charset& charset, const ForeignFunction& function) {
    return make_float_score<FloatNormQuery>({.name = "float_l2"}, "l2", charset, function);
}

std::unique_ptr<Metric> make_float_l1(const Charset& charset, const ForeignFunction& function) {
    return make_float_score<FloatNormQuery>({.name = "float_l1"}, "l1", charset, function);
}

std::unique_ptr<Metric> make_float_cosine(const Charset& charset, const ForeignFunction& function) {
    const Traits traits{.name = "float_cosine",
                        .range = function.nan_least ? Interval::all() : Interval(),
                        .nan_nearest = function.nan_least};
    return make_float_score<FloatCosineQuery>(traits, "cosine_chord", charset, function);
}

std::unique_ptr<Metric> make_float_negative_product(const Charset& charset,
                                                    const ForeignFunction& function) {
    return make_float_score<FloatProductQuery>(
        {.name = "float_negative_product", .range = Interval::all()}, "product_chord", charset,
        function);
}

std::unique_ptr<Metric> make_float_product(const Charset& charset,
                                           const ForeignFunction& function) {
    return make_float_score<FloatProductQuery>(
        {.name = "float_product", .range = Interval::all(), .negated = true}, "product_chord",
        charset, function);
}

}  // namespace metricidx
