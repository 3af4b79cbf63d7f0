// The SIMD loops that bound a page of entries, a whole vector of entries at a time. Each fills in
// the slot and score of the entries whose score is within a limit, and returns their number.
#pragma once

#include "core/mapping/signature.hpp"

namespace metricidx {

// Score: the widest gap, in cells, between an entry's interval and [below[i], above[i]].
std::size_t select_by_widest_gap(const Columns& columns, Bytes below, Bytes above, Byte limit,
                                 Survivor* out);

// Score: total surplus of counts over the query's, times 65536, plus total deficit.
struct Imbalance {
    std::uint16_t surplus;
    std::uint16_t deficit;
};
std::size_t select_by_counts(const Columns& columns, Packing packing, Bytes query, Imbalance limit,
                             Survivor* out);

// Score: the bits that must differ from the query's, up to 255.
std::size_t select_by_bits(const Columns& columns, Bytes query, Byte limit, Survivor* out);

// Score: the bits of a float, the sum of squared weighted gaps.
struct AxisGap {
    float below;
    float above;
    float weight;
};
std::size_t select_by_squared_gaps(const Columns& columns, std::span<const AxisGap> axes,
                                   float limit, Survivor* out);

}  // namespace metricidx
