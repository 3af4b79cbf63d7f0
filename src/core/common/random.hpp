// A small generator (SplitMix64) whose sequence is the same with every standard library, so that
// the same rows give the same index everywhere.
#pragma once

#include <cassert>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace metricidx {

// SplitMix64's output function: a permutation that makes neighbouring numbers look unrelated.
inline std::uint64_t scramble(std::uint64_t x) {
    x = (x ^ (x >> 30U)) * 0xBF58476D1CE4E5B9ULL;
    x = (x ^ (x >> 27U)) * 0x94D049BB133111EBULL;
    return x ^ (x >> 31U);
}

class Random {
public:
    explicit Random(std::uint64_t seed = 1) : state_(seed) {}

    std::uint64_t next() {
        state_ += 0x9E3779B97F4A7C15ULL;
        return scramble(state_);
    }

    // From 0 to `bound` - 1.
    std::size_t below(std::size_t bound) {
        assert(bound > 0);
        return next() % bound;
    }

    // From 0 up to but not including 1.
    double unit() { return static_cast<double>(next() >> 11U) * 0x1p-53; }

    template <typename T>
    void shuffle(std::vector<T>& values) {
        for (std::size_t i = values.size(); i > 1; --i) {
            std::swap(values[i - 1], values[below(i)]);
        }
    }

private:
    std::uint64_t state_;
};

}  // namespace metricidx
