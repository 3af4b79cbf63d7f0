// The SIMD loops of the built-in metrics. Each is compiled for several instruction sets and
// chosen at run time, and gives the same bits on all of them. No pointer needs to be aligned.
#pragma once

#include "core/common/bytes.hpp"

namespace metricidx {

// An array of floats or doubles.
struct Numbers {
    const Byte* data;
    std::size_t count;
    bool doubles;

    double operator[](std::size_t i) const {
        return doubles ? load<double>(data + i * sizeof(double))
                       : load<float>(data + i * sizeof(float));
    }

    std::vector<double> widened(double scale = 1) const {
        std::vector<double> values(count);
        for (std::size_t i = 0; i < count; ++i) {
            values[i] = (*this)[i] * scale;
        }
        return values;
    }

    static Numbers of(std::span<const double> values) {
        return {reinterpret_cast<const Byte*>(values.data()), values.size(), true};
    }
};

enum class Fold { SquaredDifferences, AbsoluteDifferences, LargestDifference, Products };

// Folds a[i] with b[i] * scale. May return early with a partial result that exceeds `stop`.
double fold(Fold how, const double* a, Numbers b, double scale = 1, double stop = kInfinity);

bool all_finite(Numbers numbers);

// Points stored coordinate by coordinate. `count` is a multiple of kPointBatch.
struct PointColumns {
    const double* data;
    std::size_t count;
    std::size_t dimensions;
};
inline constexpr std::size_t kPointBatch = 4;

// Lowers nearest[i] to the squared distance from `point` to points[i], and returns the least of
// those distances. Differences of coordinates are multiplied by `scale` before they are squared.
double approach(PointColumns points, const double* point, double scale, double* nearest);

// These count over `size` bytes, and may return early with a partial count that exceeds `stop`.
std::size_t count_different_bits(const Byte* a, const Byte* b, std::size_t size, double stop);
std::size_t count_common_bits(const Byte* a, const Byte* b, std::size_t size);
std::size_t count_different_bytes(const Byte* a, const Byte* b, std::size_t size, double stop);

// Lists the places of the words that differ from `ours` in at most so many bits, and returns their
// number. `out` has room for all.
std::size_t select_near_words(std::span<const std::uint64_t> words, std::uint64_t ours,
                              unsigned most, std::uint32_t* out);

// A column of the edit matrices of this many strings, each as a few `MyersWord`s.
inline constexpr std::size_t kEditLanes = 8;

struct EditLanes {
    const std::uint64_t* matches;  // by symbol, then by word, then by lane
    std::size_t words;
    std::uint64_t* up;  // by word, then by lane, as is the next
    std::uint64_t* down;
};

// Moves on by a column for each symbol.
void advance_edit_lanes(EditLanes lanes, Bytes symbols);

// The instruction set in use, such as "AVX2".
const char* simd_target();

// Some processors lower their clock for AVX-512.
void allow_avx512(bool allowed);

}  // namespace metricidx
