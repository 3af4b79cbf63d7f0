// The SIMD loops that bound a page of entries, a whole vector of entries at a time. Each fills in
// the slot and score of the entries whose score is within a limit, and returns their number.
#pragma once

#include "core/mapping/signature.hpp"

namespace metricidx {

// Score: the widest gap, in cells, between an entry's interval and [below[i], above[i]].
std::size_t select_by_widest_gap(const Columns& columns, Bytes below, Bytes above, Byte limit,
                                 Survivor* out);

// The most tokens that an entry may lack, and for each such deficit the most that it may have in
// surplus. The last step holds for all greater deficits.
inline constexpr std::size_t kDeficitSteps = 16;
struct Imbalance {
    std::uint16_t deficit;
    std::array<std::uint16_t, kDeficitSteps> surplus;
};

// Score: total surplus of counts over the query's, times 65536, plus total deficit.
std::size_t select_by_counts(const Columns& columns, Packing packing, Bytes query,
                             const Imbalance& limit, Survivor* out);

// A bucket in which the query has tokens. Each of its bytes is repeated to fill a word.
struct BucketProbe {
    BucketProbe(std::uint32_t at, Byte mask, Byte count)
        : column(at), bit(mask * 0x01010101U), tokens(count * 0x01010101U) {}

    std::uint32_t column;
    std::uint32_t bit;
    std::uint32_t tokens;
};

// Score: the same, from the buckets that an entry lacks and from its size, which is column 0.
std::size_t select_by_presence(const Columns& columns, std::span<const BucketProbe> probes,
                               std::size_t query_size, const Imbalance& limit, Survivor* out);

// Score: the bits that must differ from the query's, up to 255.
std::size_t select_by_bits(const Columns& columns, Bytes query, Byte limit, Survivor* out);

// The greatest byte of a column, or 0 if it has none.
Byte greatest_of(Bytes column);

// The squared gaps between the query and the levels of a coordinate of four bits. Two entries must
// fit in a byte together.
inline constexpr Byte kMostGapEntry = 127;
struct GapTable {
    alignas(16) std::array<Byte, kNibbleCells> entries;
    Byte nearest_cell;
};

// Score: the sum of one entry of each table. There are two tables for each column.
std::size_t select_by_gap_tables(const Columns& columns, std::span<const GapTable> tables,
                                 std::uint16_t limit, Survivor* out);

// Score: the bits of a float, the sum of squared weighted gaps.
struct AxisGap {
    float below;
    float above;
    float weight;
};
std::size_t select_by_squared_gaps(const Columns& columns, std::span<const AxisGap> axes,
                                   float limit, Survivor* out);

}  // namespace metricidx
