// The number of positions at which two arrays of integers differ, as between MinHash signatures.
// An object is the elements, and then a byte that gives their size: 4 or 8.
#include "core/common/random.hpp"
#include "core/common/serial.hpp"
#include "core/metric/catalogue.hpp"

namespace metricidx {
namespace {

struct IntegerArray {
    const Byte* data;
    std::size_t count;
    bool wide;  // elements have 64 bits, not 32

    static IntegerArray of(Bytes object) {
        Reader::require(!object.empty() && (object.back() == 4 || object.back() == 8));
        const bool wide = object.back() == 8;
        const std::size_t size = object.size() - 1;
        return {object.data(), wide ? size / 8 : size / 4, wide};
    }

    std::int64_t operator[](std::size_t i) const {
        return wide ? load<std::int64_t>(data + 8 * i) : load<std::int32_t>(data + 4 * i);
    }
};

// May return early with a partial count that exceeds `stop`.
template <typename T>
std::size_t count_different_elements(const Byte* a, const Byte* b, std::size_t count, double stop) {
    // The compiler vectorises a loop of a fixed length.
    constexpr std::size_t kBlock = 16;
    const auto differs = [&](std::size_t i) {
        return load<T>(a + i * sizeof(T)) != load<T>(b + i * sizeof(T)) ? 1U : 0U;
    };
    std::size_t different = 0;
    std::size_t first = 0;
    for (; first + kBlock <= count; first += kBlock) {
        unsigned in_block = 0;
        for (std::size_t i = 0; i < kBlock; ++i) {
            in_block += differs(first + i);
        }
        different += in_block;
        if (static_cast<double>(different) > stop) {
            return different;
        }
    }
    for (std::size_t i = first; i < count; ++i) {
        different += differs(i);
    }
    return different;
}

class ArrayHammingQuery final : public Query {
public:
    ArrayHammingQuery(const Metric& metric, Bytes object)
        : metric_(metric), bytes_(copy_of(object)), ours_(IntegerArray::of(bytes_)) {}

    double distance(Bytes object, double cutoff) override {
        const IntegerArray theirs = IntegerArray::of(object);
        metric_.require_same_shape(theirs.count, ours_.count);
        Reader::require(theirs.wide == ours_.wide);
        const auto count = ours_.wide ? count_different_elements<std::int64_t>
                                      : count_different_elements<std::int32_t>;
        return static_cast<double>(count(ours_.data, theirs.data, ours_.count, cutoff));
    }

    double token_bound(unsigned surplus, unsigned deficit) const override {
        return std::max(surplus, deficit);
    }

    double token_ceiling(double /*tokens*/) const override {
        return static_cast<double>(ours_.count);
    }

private:
    const Metric& metric_;
    Buffer bytes_;
    IntegerArray ours_;  // points into `bytes_`
};

class ArrayHamming final : public Metric {
public:
    ArrayHamming()
        : Metric({.name = "array_hamming",
                  .geometry = Geometry::Tokens,
                  .integral = true,
                  .finds_duplicates = true,
                  .counted = Counted::Positions}) {}

    Bytes encode(const Value& value, Buffer& scratch) const override {
        scratch.assign(value.data.begin(), value.data.end());
        scratch.push_back(static_cast<Byte>(value.element_size));
        return scratch;
    }

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return std::make_unique<ArrayHammingQuery>(*this, object);
    }

    double cost(std::size_t /*a*/, std::size_t b) const override {
        return 15 + static_cast<double>(b) / 12;
    }

    std::uint32_t shape(Bytes object) const override { return IntegerArray::of(object).count; }

    // A token is an element at its position.
    void tokens(Bytes object, std::vector<std::uint32_t>& out) const override {
        const IntegerArray array = IntegerArray::of(object);
        for (std::size_t i = 0; i < array.count; ++i) {
            out.push_back(scramble(scramble(i + 1) ^ static_cast<std::uint64_t>(array[i])));
        }
    }
};

}  // namespace

std::unique_ptr<Metric> make_array_hamming(const Charset& /*charset*/) {
    return std::make_unique<ArrayHamming>();
}

}  // namespace metricidx
