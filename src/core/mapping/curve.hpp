// A space-filling curve through signatures. It decides only which entries share a leaf, never an
// answer, so it is free to use a few well-chosen coordinates at a coarse resolution.
#pragma once

#include "core/mapping/mapping.hpp"

namespace metricidx {

// Stored in the index.
enum class CurveKind : Byte {
    Hilbert,
    Z,
    None,
    Lexical,  // of the fixed-queries array: by the first pivot's distance, then the second's
    MIndex,   // by the nearest pivot, then the distance to it
};

// These two are defined by distances to pivots.
inline bool needs_pivots(CurveKind kind) {
    return kind == CurveKind::Lexical || kind == CurveKind::MIndex;
}

class Curve {
public:
    Curve() = default;  // every key is 0

    // `signatures` holds those of a sample, one after another.
    Curve(CurveKind kind, const Mapping& mapping, Bytes signatures);

    Curve(const Mapping& mapping, Reader& reader);
    void save(Writer& writer) const;

    // Left-aligned, so that the highest differing bit of two keys tells how far apart they are.
    std::uint64_t key(const Byte* signature) const;

private:
    struct Axis {
        std::uint16_t coordinate;
        std::array<Byte, 256> position;  // of each value of the coordinate
    };

    void fit_lexical(const Mapping& mapping, Bytes signatures);
    void fit_nearest_pivot(const Mapping& mapping);
    std::uint64_t key_by_nearest_pivot(const Byte* signature) const;

    CurveKind kind_ = CurveKind::None;
    Packing packing_ = Packing::Octet;
    Byte bits_ = 1;  // of a position
    std::vector<Axis> axes_;
};

// The rank of a grid point along a curve, left-aligned. Overwrites `point`, whose coordinates have
// `bits` bits each and at most 64 in all.
std::uint64_t curve_rank(CurveKind kind, std::span<std::uint32_t> point, unsigned bits);

}  // namespace metricidx
