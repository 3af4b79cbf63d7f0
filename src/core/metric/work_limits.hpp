// The time of some distances is the product of their arguments' sizes. These limits stop them at
// several minutes, where they would otherwise run for days. docs/operations.md states them.
#pragma once

#include <cstdint>

#include "core/common/error.hpp"

namespace metricidx {

// Cells of a matrix of two strings: for the kernels that take a word of cells at a time, and for
// Damerau's, which takes one.
inline constexpr double kMostCells = 3.6e13;
inline constexpr double kMostSingleCells = 2.5e11;

// Longer strings still have an edit distance if it is at most this, which takes under a second to
// rule out.
inline constexpr std::int64_t kMostEditsOfLongStrings = 250'000;

// The points of one set times the coordinates of the other.
inline constexpr double kMostPointPairs = 1e12;

inline bool exceeds(std::size_t rows, std::size_t columns, double limit) {
    return static_cast<double>(rows) * static_cast<double>(columns) > limit;
}

[[noreturn]] inline void refuse_long_strings(const char* limit) {
    throw Error(ErrorCode::TooLarge, "strings are too long to compare",
                std::string("The time grows with the product of their lengths. ") + limit,
                "Compare parts of them, or use the angle between their trigrams, </>.");
}

// For a kernel that computes the cells within `band` of the diagonal.
inline void require_few_cells(std::size_t rows, std::size_t columns, std::size_t band) {
    if (exceeds(rows, std::min(columns, 2 * band), kMostCells)) {
        refuse_long_strings("Two may differ over 6 million characters each.");
    }
}

}  // namespace metricidx
