#include "core/metric/vector.hpp"

#include <algorithm>
#include <cmath>

#include "core/common/serial.hpp"

namespace metricidx {
namespace {

// The flags in a vector's last byte.
constexpr Byte kDoubles = 1;
constexpr Byte kScaled = 2;

// Whole powers up to this are taken by multiplication: pow() would dominate the cost.
constexpr double kLargestWholePower = 16;

class VectorQuery final : public Query {
public:
    VectorQuery(const VectorMetric& metric, const Vector& vector)
        : metric_(metric), values_(vector.numbers.widened(vector.scale)) {}

    double distance(Bytes object, double cutoff) override {
        const Vector vector = Vector::of(object);
        metric_.require_same_shape(vector.numbers.count, values_.size());
        return finite_distance(metric_.between(values_.data(), vector, cutoff));
    }

private:
    const VectorMetric& metric_;
    std::vector<double> values_;
};

}  // namespace

Numbers finite_numbers(const Value& value) {
    const Numbers numbers{value.data.data(), value.data.size() / value.element_size,
                          value.element_size == sizeof(double)};
    if (!all_finite(numbers)) {
        const bool nan = std::ranges::any_of(numbers.widened(), [](double x) { return x != x; });
        throw Error(ErrorCode::BadValue,
                    nan ? "NaN is not allowed in a distance's argument"
                        : "infinite values are not allowed in a distance's argument");
    }
    return numbers;
}

double finite_distance(double distance) {
    if (!std::isfinite(distance)) {
        throw Error(ErrorCode::OutOfRange, "distance is out of range for type double precision");
    }
    return distance;
}

double scaled_norm(const double* a, const Vector& b, double p) {
    const double largest = fold(Fold::LargestDifference, a, b.numbers, b.scale);
    if (largest == 0 || std::isinf(largest)) {
        return largest;
    }
    const int whole = p <= kLargestWholePower && p == std::floor(p) ? static_cast<int>(p) : 0;
    double sum = 0;
    for (std::size_t i = 0; i < b.numbers.count; ++i) {
        const double share = std::abs(a[i] - b.numbers[i] * b.scale) / largest;
        double power = whole == 0 ? std::pow(share, p) : share;
        for (int n = 1; n < whole; ++n) {
            power *= share;
        }
        sum += power;
    }
    return largest * std::pow(sum, 1 / p);
}

Vector Vector::of(Bytes object) {
    Reader::require(!object.empty());
    const bool doubles = (object.back() & kDoubles) != 0;
    std::size_t size = object.size() - 1;
    double scale = 1;
    if ((object.back() & kScaled) != 0) {
        Reader::require(size >= sizeof scale);
        size -= sizeof scale;
        scale = load<double>(object.data() + size);
    }
    return {{object.data(), doubles ? size / sizeof(double) : size / sizeof(float), doubles},
            scale};
}

Bytes Vector::encode(const Value& value, Buffer& scratch) {
    const Numbers numbers = finite_numbers(value);
    scratch.assign(value.data.begin(), value.data.end());
    scratch.push_back(numbers.doubles ? kDoubles : 0);
    return scratch;
}

Bytes Vector::encode_direction(const Value& value, Buffer& scratch) {
    const Bytes object = encode_direction_or_zero(value, scratch);
    if (of(object).scale == 0) {
        throw Error(ErrorCode::BadValue, "a zero vector has no angle");
    }
    return object;
}

Bytes Vector::encode_direction_or_zero(const Value& value, Buffer& scratch) {
    const Numbers numbers = finite_numbers(value);
    std::vector<double> wide = numbers.widened();
    double squares = fold(Fold::Products, wide.data(), numbers);
    scratch.assign(value.data.begin(), value.data.end());
    const bool extreme = !(squares > 1e-200 && squares < 1e200);
    const double largest = extreme ? fold(Fold::LargestDifference, wide.data(), numbers, 0) : 0;
    if (largest > 0) {
        // Only doubles get here. A power of two changes no direction.
        for (double& x : wide) {
            x = std::ldexp(x, -std::ilogb(largest));
        }
        squares = fold(Fold::Products, wide.data(), Numbers::of(wide));
        scratch = copy_of(bytes_of(wide));
    }
    append(scratch, bytes_of(squares > 0 ? 1 / std::sqrt(squares) : 0.0));
    scratch.push_back(kScaled | (numbers.doubles ? kDoubles : 0));
    return scratch;
}

PointSet PointSet::of(Bytes object) {
    Reader::require(object.size() > sizeof(std::uint32_t));
    const std::size_t size = object.size() - sizeof(std::uint32_t);
    const PointSet set{Vector::of(object.first(size)).numbers,
                       load<std::uint32_t>(object.data() + size)};
    Reader::require(set.dimensions > 0 && set.coordinates.count >= set.dimensions);
    return set;
}

Bytes PointSet::encode(const Value& value, Buffer& scratch) {
    if (value.data.empty()) {
        throw Error(ErrorCode::BadValue, "a point set must not be empty");
    }
    Vector::encode(value, scratch);
    append(scratch, bytes_of(value.extent));
    return scratch;
}

std::unique_ptr<Query> VectorMetric::prepare(Bytes object) const {
    return std::make_unique<VectorQuery>(*this, Vector::of(object));
}

}  // namespace metricidx
