// The quadratic form distance, sqrt((a - b)' M (a - b)). M is factored once as F'F, and the
// distance is the length of F(a - b), which rounding cannot make negative.
#include <algorithm>
#include <cmath>

#include "core/metric/catalogue.hpp"
#include "core/metric/linear_algebra.hpp"
#include "core/metric/vector.hpp"

namespace metricidx {
namespace {

// Factoring takes cubic time.
constexpr std::size_t kMaxOrder = 2048;

class Quadratic final : public VectorMetric {
public:
    explicit Quadratic(Matrix factor)
        : VectorMetric({.name = "quadratic"}), factor_(std::move(factor)) {}

    double between(const double* query, const Vector& object, double /*cutoff*/) const override {
        if (object.numbers.count != factor_.columns) {
            throw Error(ErrorCode::BadValue,
                        "different dimensions " + std::to_string(object.numbers.count) + " and " +
                            std::to_string(factor_.columns),
                        "The matrix needs a row and a column for each element of the vectors.");
        }
        std::vector<double> difference = object.numbers.widened();
        for (std::size_t i = 0; i < difference.size(); ++i) {
            difference[i] -= query[i];
        }
        double sum = 0;
        for (std::size_t row = 0; row < factor_.rows; ++row) {
            const double x = fold(Fold::Products, factor_.row(row), Numbers::of(difference));
            sum += x * x;
        }
        if (in_normal_range(sum)) [[likely]] {
            return std::sqrt(sum);
        }
        return scaled_distance(query, object.numbers);
    }

private:
    // The same with no square that overflows or vanishes. The vectors shrink no more than they
    // must, as their small elements may be all that the matrix sees: by half if a difference
    // overflows, and further if its product with the factor does.
    double scaled_distance(const double* a, Numbers b) const {
        const std::vector<double> origin(factor_.rows);
        std::vector<double> image(factor_.rows);
        for (const double scale : {1.0, 0.5, 0x1p-600}) {
            std::vector<double> difference = b.widened(scale);
            for (std::size_t i = 0; i < difference.size(); ++i) {
                difference[i] -= a[i] * scale;
            }
            for (std::size_t row = 0; row < factor_.rows; ++row) {
                image[row] = fold(Fold::Products, factor_.row(row), Numbers::of(difference));
            }
            if (all_finite(Numbers::of(image))) {
                return scaled_norm(origin.data(), {Numbers::of(image), 1}, 2) / scale;
            }
        }
        return kInfinity;
    }

    Matrix factor_;
};

// The power of two whose square a matrix with this largest element is divided by before it is
// factored, so that no eigenvalue overflows or loses digits. It is 1 for an ordinary matrix.
double root_of_scale(double largest) {
    if (largest == 0 || in_normal_range(largest * largest)) {
        return 1;
    }
    return std::ldexp(1.0, std::ilogb(largest) / 2);
}

}  // namespace

std::unique_ptr<Metric> make_quadratic(const Value& matrix) {
    const Numbers numbers = finite_numbers(matrix);
    const std::size_t order = matrix.extent;
    if (order == 0 || numbers.count != order * order) {
        throw Error(ErrorCode::BadArgument, "the matrix of a quadratic form must be square");
    }
    if (order > kMaxOrder) {
        throw Error(ErrorCode::TooLarge, "the matrix of a quadratic form cannot have more than " +
                                             std::to_string(kMaxOrder) + " rows");
    }
    Matrix form{order, order, numbers.widened()};
    const double largest = fold(Fold::LargestDifference, form.values.data(), numbers, 0);
    const double root = root_of_scale(largest);
    for (double& x : form.values) {
        x = x / root / root;
    }
    // What rounding to the precision of the input can explain.
    const double noise = largest / root / root * (numbers.doubles ? 1e-12 : 2e-7);
    for (std::size_t i = 0; i < order; ++i) {
        for (std::size_t j = 0; j < i; ++j) {
            if (std::abs(form.row(i)[j] - form.row(j)[i]) > noise) {
                throw Error(ErrorCode::BadArgument,
                            "the matrix of a quadratic form must be symmetric");
            }
        }
    }
    std::optional<Matrix> factor = square_root(form, noise * static_cast<double>(order));
    if (!factor) {
        throw Error(ErrorCode::BadArgument,
                    "the matrix of a quadratic form must be positive semi-definite",
                    "It has a negative eigenvalue.");
    }
    for (double& x : factor->values) {
        x *= root;
    }
    return std::make_unique<Quadratic>(std::move(*factor));
}

}  // namespace metricidx
