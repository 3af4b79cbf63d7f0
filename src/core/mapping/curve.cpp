#include "core/mapping/curve.hpp"

#include <cassert>
#include <cmath>
#include <numeric>

namespace metricidx {
namespace {

// An axis that varies less than the widest by this factor would only waste bits of the key.
constexpr double kMostSpreadRatio = 16;

// No axis is shrunk below this share of the widest.
constexpr double kLeastAxisShare = 0.125;

// Below this spread an axis explains nothing of the others, and must not be divided by.
constexpr double kLeastSpread = 1e-6;

// The bits of each pivot's distance in a lexical key, which leaves room for 16 pivots.
constexpr unsigned kLexicalBits = 4;

// The coordinates that share a key of 64 bits: 5 bits each for cells, 2 for counts and 1 for bits.
std::size_t most_axes(Packing packing) {
    switch (packing) {
        case Packing::Octet:
            return 12;
        case Packing::Nibble:
            return 32;
        case Packing::Bit:
            break;
    }
    return 64;
}

// Skilling (2004): turns coordinates into the Gray code of their Hilbert rank, in place.
void hilbert_digits(std::span<std::uint32_t> x, unsigned bits) {
    for (std::uint32_t bit = 1U << (bits - 1); bit > 1; bit >>= 1U) {
        const std::uint32_t lower = bit - 1;
        std::uint32_t first = x[0] ^ ((x[0] & bit) != 0 ? lower : 0);
        for (std::uint32_t& other : x.subspan(1)) {
            const std::uint32_t reflect = (other & bit) != 0 ? lower : 0;
            const std::uint32_t exchange = (first ^ other) & (lower ^ reflect);
            first ^= reflect | exchange;
            other ^= exchange;
        }
        x[0] = first;
    }
}

// Where each value of one coordinate lies between 0 and 1, and the sample's values there.
struct Candidate {
    std::array<double, 256> place{};
    std::vector<double> centred;
    double spread = 1;
};

// Small counts are placed by rank, so that the first cut parts "none" from "some". Cells are
// placed between their rank and their value, and keep their proportions.
Candidate place_values(const Mapping& mapping, Bytes signatures, std::size_t axis) {
    std::vector<unsigned> values;
    std::array<double, 256> counts{};
    for (std::size_t first = 0; first < signatures.size(); first += mapping.width()) {
        values.push_back(coordinate(mapping.packing(), &signatures[first], axis));
        ++counts[values.back()];
    }
    const auto size = static_cast<double>(values.size());
    const auto [least, most] = std::ranges::minmax(values);
    const bool cells = mapping.packing() == Packing::Octet;
    // Values that the sample lacks keep some room, for rows that arrive later.
    const double low = std::max(least - (most - least) / 8.0, 0.0);
    const double high = std::min(most + (most - least) / 8.0, 255.0) + 1;
    Candidate candidate;
    double before = 0;
    for (unsigned value = 0; value < 256; ++value) {
        const double rank = (before + counts[value] / 2) / size;
        const double linear = std::clamp((value + 0.5 - low) / (high - low), 0.0, 1.0);
        candidate.place[value] = cells ? (rank + linear + value / 256.0) / 3 : rank;
        before += counts[value];
    }
    if (mapping.packing() == Packing::Bit) {
        candidate.place = {0, 1};
    }
    double mean = 0;
    for (const unsigned value : values) {
        candidate.centred.push_back(cells ? value : std::round(candidate.place[value]));
        mean += candidate.centred.back() / size;
    }
    for (double& value : candidate.centred) {
        value = (value - mean) * mapping.weight(axis) / mapping.weight(0);
    }
    return candidate;
}

double dot(const std::vector<double>& a, const std::vector<double>& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

// Picks again and again the coordinate that varies most once the earlier picks are accounted
// for, and leaves that remaining variation in its `spread`.
std::vector<std::size_t> pick_axes(std::vector<Candidate>& candidates, std::size_t count) {
    std::vector<std::size_t> rest(candidates.size());
    std::iota(rest.begin(), rest.end(), 0);
    std::vector<std::size_t> picked;
    while (picked.size() < count && !rest.empty()) {
        poll_interrupts();
        for (const std::size_t i : rest) {
            candidates[i].spread = std::sqrt(dot(candidates[i].centred, candidates[i].centred));
        }
        const auto best =
            std::ranges::max_element(rest, {}, [&](std::size_t i) { return candidates[i].spread; });
        picked.push_back(*best);
        const Candidate& axis = candidates[*best];
        rest.erase(best);
        for (std::size_t i = 0; i < rest.size() && axis.spread > kLeastSpread; ++i) {
            std::vector<double>& other = candidates[rest[i]].centred;
            const double share = dot(other, axis.centred) / (axis.spread * axis.spread);
            std::ranges::transform(other, axis.centred, other.begin(),
                                   [&](double x, double y) { return x - share * y; });
        }
    }
    return picked;
}

}  // namespace

std::uint64_t curve_rank(CurveKind kind, std::span<std::uint32_t> point, unsigned bits) {
    assert(bits >= 1 && point.size() * bits <= 64);
    if (point.empty()) {
        return 0;
    }
    std::uint64_t rank = 0;
    if (kind == CurveKind::Lexical) {
        for (const std::uint32_t digit : point) {
            rank = rank << bits | digit;
        }
        return rank << (64 - point.size() * bits);
    }
    if (kind == CurveKind::Hilbert) {
        hilbert_digits(point, bits);
    }
    for (unsigned bit = bits; bit-- > 0;) {
        for (const std::uint32_t digit : point) {
            rank = rank << 1U | ((digit >> bit) & 1U);
        }
    }
    if (kind == CurveKind::Hilbert) {
        // Undoes the Gray code.
        for (unsigned shift = 1; shift < 64; shift *= 2) {
            rank ^= rank >> shift;
        }
    }
    return rank << (64 - point.size() * bits);
}

Curve::Curve(CurveKind kind, const Mapping& mapping, Bytes signatures)
    : kind_(kind), packing_(mapping.packing()) {
    if (kind == CurveKind::None || signatures.empty()) {
        return;
    }
    if (kind == CurveKind::Lexical) {
        fit_lexical(mapping, signatures);
        return;
    }
    if (kind == CurveKind::MIndex) {
        fit_nearest_pivot(mapping);
        return;
    }
    std::vector<Candidate> candidates;
    for (std::size_t axis = 0; axis < mapping.coordinates(); ++axis) {
        candidates.push_back(place_values(mapping, signatures, axis));
    }
    const bool cells = packing_ == Packing::Octet;
    std::vector<std::size_t> picked = pick_axes(candidates, most_axes(packing_));
    const double widest = candidates[picked.front()].spread;
    while (cells && picked.size() > 2 &&
           candidates[picked.back()].spread < widest / kMostSpreadRatio) {
        picked.pop_back();
    }
    bits_ = std::min<std::size_t>(64 / picked.size(), bits_of(packing_));
    for (const std::size_t index : picked) {
        const Candidate& candidate = candidates[index];
        // Shrinking by a power of two keeps an axis out of the first cuts, and its own first cut
        // in the middle.
        const double ratio =
            cells && widest > 0 ? std::max(candidate.spread / widest, kLeastAxisShare) : 1;
        const double positions = std::exp2(bits_ + std::round(std::log2(ratio)));
        Axis& axis = axes_.emplace_back(Axis{static_cast<std::uint16_t>(index), {}});
        std::ranges::transform(candidate.place, axis.position.begin(), [&](double place) {
            return static_cast<Byte>(std::min(place * positions, positions - 1));
        });
    }
}

void Curve::fit_lexical(const Mapping& mapping, Bytes signatures) {
    constexpr double kPositions = 1U << kLexicalBits;
    bits_ = kLexicalBits;
    for (std::size_t i = 0; i < std::min<std::size_t>(mapping.coordinates(), 64 / bits_); ++i) {
        Axis& axis = axes_.emplace_back(Axis{static_cast<std::uint16_t>(i), {}});
        std::ranges::transform(
            place_values(mapping, signatures, i).place, axis.position.begin(), [&](double place) {
                return static_cast<Byte>(std::min(place * kPositions, kPositions - 1));
            });
    }
}

// Each pivot's cells start at another distance. Their positions are on one scale for all.
void Curve::fit_nearest_pivot(const Mapping& mapping) {
    constexpr unsigned kLast = 255;
    bits_ = 8;
    Interval all{kInfinity, 0};
    for (std::size_t i = 0; i < mapping.coordinates(); ++i) {
        all = {std::min(all.min, mapping.distance_at(i, 0)),
               std::max(all.max, mapping.distance_at(i, kLast))};
    }
    for (std::size_t i = 0; i < mapping.coordinates(); ++i) {
        Axis& axis = axes_.emplace_back(Axis{static_cast<std::uint16_t>(i), {}});
        for (unsigned cell = 0; cell <= kLast && all.max > all.min; ++cell) {
            const double share = (mapping.distance_at(i, cell) - all.min) / (all.max - all.min);
            axis.position[cell] = static_cast<Byte>(share * kLast);
        }
    }
}

std::uint64_t Curve::key_by_nearest_pivot(const Byte* signature) const {
    std::pair<std::uint64_t, std::uint64_t> nearest(~0ULL, 0);  // a position, and its pivot
    for (const Axis& axis : axes_) {
        const Byte position = axis.position[coordinate(packing_, signature, axis.coordinate)];
        nearest = std::min(nearest, {position, axis.coordinate});
    }
    return nearest.second << 56U | (nearest.first & 0xFFU) << 48U;
}

Curve::Curve(const Mapping& mapping, Reader& reader)
    : kind_(reader.get<CurveKind>()),
      packing_(mapping.packing()),
      bits_(reader.get<Byte>()),
      axes_(reader.get_array<Axis>()) {
    Reader::require(kind_ <= CurveKind::MIndex && bits_ >= 1 && bits_ <= 8 &&
                    (kind_ == CurveKind::MIndex || axes_.size() * bits_ <= 64));
    for (const Axis& axis : axes_) {
        Reader::require(axis.coordinate < mapping.coordinates());
    }
}

void Curve::save(Writer& writer) const {
    writer.put(kind_);
    writer.put(bits_);
    writer.put_array(axes_);
}

std::uint64_t Curve::key(const Byte* signature) const {
    if (kind_ == CurveKind::MIndex) {
        return key_by_nearest_pivot(signature);
    }
    std::array<std::uint32_t, 64> point;
    for (std::size_t i = 0; i < axes_.size(); ++i) {
        point[i] = axes_[i].position[coordinate(packing_, signature, axes_[i].coordinate)];
    }
    return curve_rank(kind_, std::span(point).first(axes_.size()), bits_);
}

}  // namespace metricidx
