#include "core/mapping/bound_kernels.hpp"

#include <bit>

#include "core/common/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/mapping/bound_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace metricidx::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// Columns between two tests of whether a whole vector of entries is ruled out already.
constexpr std::size_t kRun = 8;

// Appends the lanes that `pass` marks, except those beyond the last entry.
template <typename D, typename Score>
HWY_INLINE Survivor* emit(D d, hn::Mask<D> pass, std::size_t first, std::size_t count,
                          Survivor* out, Score score) {
    Byte marks[8] = {};
    hn::StoreMaskBits(d, pass, marks);
    for (std::size_t group = 0; group * 8 < hn::MaxLanes(d); ++group) {
        for (unsigned rest = marks[group]; rest != 0; rest &= rest - 1) {
            const std::size_t lane = group * 8 + std::countr_zero(rest);
            if (first + lane < count) {
                out->slot = first + lane;
                out->score = score(lane);
                ++out;
            }
        }
    }
    return out;
}

template <typename D>
HWY_INLINE auto at_most(D d, hn::Vec<D> value, hn::Vec<D> limit) {
    return hn::Eq(hn::SaturatedSub(value, limit), hn::Zero(d));
}

using ByteTag = hn::ScalableTag<Byte>;
using ByteVector = hn::Vec<ByteTag>;

// Takes a word of four equal bytes. AVX2 repeats a word as it loads it, but not a byte.
HWY_INLINE ByteVector fill_with(std::uint32_t word) {
#if HWY_TARGET == HWY_SCALAR
    return hn::Set(ByteTag(), static_cast<Byte>(word));
#else
    return hn::BitCast(ByteTag(), hn::Set(hn::ScalableTag<std::uint32_t>(), word));
#endif
}

// Takes an aligned table of 16 bytes, and places below 16.
HWY_INLINE ByteVector look_up(const Byte* table, ByteVector places) {
#if HWY_TARGET == HWY_SCALAR
    return hn::Set(ByteTag(), table[hn::GetLane(places)]);
#else
    return hn::TableLookupBytes(hn::LoadDup128(ByteTag(), table), places);
#endif
}

// Bytes of the query, ready to fill a vector.
class Repeated {
public:
    explicit Repeated(Bytes bytes, unsigned shift = 0, unsigned mask = 0xFF) {
        for (std::size_t i = 0; i < bytes.size(); ++i) {
            words_[i] = (bytes[i] >> shift & mask) * 0x01010101U;
        }
    }

    HWY_INLINE ByteVector operator[](std::size_t i) const { return fill_with(words_[i]); }

private:
    std::array<std::uint32_t, kMaxSignature> words_;
};

// Folds every column into one byte for each entry, by a step that never lowers it.
template <typename Step>
HWY_INLINE std::size_t select_by_byte(const Columns& columns, std::size_t width, Byte limit,
                                      Survivor* const out, Step step) {
    constexpr ByteTag d;
    Survivor* end = out;
    for (std::size_t first = 0; first < columns.count; first += hn::Lanes(d)) {
        auto score = hn::Zero(d);
        bool alive = true;
        for (std::size_t i = 0; alive && i < width;) {
            for (const std::size_t stop = std::min(width, i + kRun); i < stop; ++i) {
                const std::size_t at = i * columns.stride + first;
                step(i, hn::LoadU(d, columns.low + at), hn::LoadU(d, columns.high + at), score);
            }
            alive = !hn::AllFalse(d, at_most(d, score, hn::Set(d, limit)));
        }
        if (alive) {
            Byte scores[hn::MaxLanes(d)];
            hn::StoreU(score, d, scores);
            end = emit(d, at_most(d, score, hn::Set(d, limit)), first, columns.count, end,
                       [&](std::size_t lane) { return scores[lane]; });
        }
    }
    return end - out;
}

std::size_t widest_gap_kernel(const Columns& columns, Bytes below, Bytes above, Byte limit,
                              Survivor* out) {
    const Repeated least(below);
    const Repeated most(above);
    return select_by_byte(
        columns, below.size(), limit, out,
        [&](std::size_t i, ByteVector low, ByteVector high, ByteVector& score) HWY_ATTR {
            score = hn::Max(
                score, hn::Max(hn::SaturatedSub(low, most[i]), hn::SaturatedSub(least[i], high)));
        });
}

std::size_t bits_kernel(const Columns& columns, Bytes query, Byte limit, Survivor* out) {
    const Repeated ours(query);
    const auto select = [&](auto different) HWY_ATTR {
        return select_by_byte(
            columns, query.size(), limit, out,
            [&](std::size_t i, ByteVector low, ByteVector high, ByteVector& score) HWY_ATTR {
                score = hn::SaturatedAdd(score, hn::PopulationCount(different(ours[i], low, high)));
            });
    };
    if (columns.low == columns.high) {
        return select([](ByteVector x, ByteVector low, ByteVector /*high*/)
                          HWY_ATTR { return hn::Xor(x, low); });
    }
    return select([](ByteVector x, ByteVector low, ByteVector high)
                      HWY_ATTR { return hn::Or(hn::AndNot(x, low), hn::AndNot(high, x)); });
}

// The most surplus for each deficit, in bytes.
class SurplusSteps {
public:
    explicit SurplusSteps(const Imbalance& limit) {
        for (std::size_t i = 0; i < kDeficitSteps; ++i) {
            steps_[i] = std::min<std::uint16_t>(limit.surplus[i], 255);
        }
    }

    HWY_INLINE ByteVector at(ByteVector deficit) const {
        return look_up(steps_.data(), hn::Min(deficit, hn::Set(ByteTag(), kDeficitSteps - 1)));
    }

private:
    alignas(16) std::array<Byte, kDeficitSteps> steps_;
};

// `add` takes the columns from `i` to `stop` into the totals of the entries from `first` on. Totals
// of 16 bits have no instruction to look a step up with, and are held to the first.
template <typename T, typename Add>
HWY_INLINE std::size_t select_by_totals(const Columns& columns, std::size_t width,
                                        const Imbalance& limit, Survivor* const out, Add add) {
    constexpr hn::ScalableTag<T> d;
    constexpr unsigned kMost = hwy::LimitsMax<T>();
    const SurplusSteps steps(limit);
    const auto most_deficit = hn::Set(d, std::min<unsigned>(limit.deficit, kMost));
    Survivor* end = out;
    for (std::size_t first = 0; first < columns.count; first += hn::Lanes(d)) {
        auto surplus = hn::Zero(d);
        auto deficit = hn::Zero(d);
        const auto passing = [&]() HWY_ATTR {
            auto most_surplus = hn::Set(d, std::min<unsigned>(limit.surplus[0], kMost));
            if constexpr (sizeof(T) == 1) {
                most_surplus = steps.at(deficit);
            }
            return hn::Eq(hn::Or(hn::SaturatedSub(surplus, most_surplus),
                                 hn::SaturatedSub(deficit, most_deficit)),
                          hn::Zero(d));
        };
        bool alive = true;
        for (std::size_t i = 0; alive && i < width; i += kRun) {
            add(i, std::min(width, i + kRun), first, surplus, deficit);
            alive = !hn::AllFalse(d, passing());
        }
        if (alive) {
            T surpluses[hn::MaxLanes(d)];
            T deficits[hn::MaxLanes(d)];
            hn::StoreU(surplus, d, surpluses);
            hn::StoreU(deficit, d, deficits);
            end = emit(d, passing(), first, columns.count, end, [&](std::size_t lane) {
                return std::uint32_t{surpluses[lane]} << 16U | deficits[lane];
            });
        }
    }
    return end - out;
}

// Whole bytes add up in 16 bits.
std::size_t octet_counts(const Columns& columns, Bytes query, const Imbalance& limit,
                         Survivor* out) {
    return select_by_totals<std::uint16_t>(
        columns, query.size(), limit, out,
        [&](std::size_t i, std::size_t stop, std::size_t first, auto& surplus,
            auto& deficit) HWY_ATTR {
            constexpr hn::ScalableTag<std::uint16_t> d;
            constexpr hn::Rebind<Byte, decltype(d)> bytes;
            for (std::size_t at = i * columns.stride + first; i < stop; ++i, at += columns.stride) {
                const auto low = hn::PromoteTo(d, hn::LoadU(bytes, columns.low + at));
                const auto high = hn::PromoteTo(d, hn::LoadU(bytes, columns.high + at));
                surplus = hn::SaturatedAdd(surplus, hn::SaturatedSub(low, hn::Set(d, query[i])));
                deficit = hn::SaturatedAdd(deficit, hn::SaturatedSub(hn::Set(d, query[i]), high));
            }
        });
}

// Nibbles add up in bytes, which one run cannot overflow.
template <bool Boxes>
std::size_t nibble_counts(const Columns& columns, Bytes query, const Imbalance& limit,
                          Survivor* out) {
    static_assert(kRun * 2 * 15 <= 255);
    const Repeated even(query, 0, 15);
    const Repeated odd(query, 4, 15);
    return select_by_totals<Byte>(
        columns, query.size(), limit, out,
        [&](std::size_t i, std::size_t stop, std::size_t first, auto& surplus,
            auto& deficit) HWY_ATTR {
            constexpr ByteTag d;
            const auto nibble = hn::Set(d, 15);
            auto more = hn::Zero(d);
            auto fewer = hn::Zero(d);
            for (std::size_t at = i * columns.stride + first; i < stop; ++i, at += columns.stride) {
                const auto low = hn::LoadU(d, columns.low + at);
                const auto high = Boxes ? hn::LoadU(d, columns.high + at) : low;
                more = hn::Add(more, hn::Add(hn::SaturatedSub(hn::And(low, nibble), even[i]),
                                             hn::SaturatedSub(hn::ShiftRight<4>(low), odd[i])));
                fewer = hn::Add(fewer, hn::Add(hn::SaturatedSub(even[i], hn::And(high, nibble)),
                                               hn::SaturatedSub(odd[i], hn::ShiftRight<4>(high))));
            }
            surplus = hn::SaturatedAdd(surplus, more);
            deficit = hn::SaturatedAdd(deficit, fewer);
        });
}

std::size_t counts_kernel(const Columns& columns, Packing packing, Bytes query,
                          const Imbalance& limit, Survivor* out) {
    if (packing != Packing::Nibble) {
        return octet_counts(columns, query, limit, out);
    }
    return columns.low == columns.high ? nibble_counts<false>(columns, query, limit, out)
                                       : nibble_counts<true>(columns, query, limit, out);
}

// What an entry does not share of its size is its surplus. That is left out for a query whose size
// a byte cannot hold.
std::size_t presence_kernel(const Columns& columns, std::span<const BucketProbe> probes,
                            std::size_t query_size, const Imbalance& limit, Survivor* out) {
    for (const BucketProbe& probe : probes) {
        const Byte* const column = columns.high + probe.column * columns.stride;
        __builtin_prefetch(column);
        __builtin_prefetch(column + columns.count);
    }
    return select_by_totals<Byte>(
        columns, probes.size(), limit, out,
        [&](std::size_t i, std::size_t stop, std::size_t first, auto& surplus, auto& deficit)
            HWY_ATTR {
                constexpr ByteTag d;
                for (const BucketProbe& probe : probes.subspan(i, stop - i)) {
                    const auto bits =
                        hn::LoadU(d, columns.high + probe.column * columns.stride + first);
                    const auto lacking = hn::Eq(hn::And(bits, fill_with(probe.bit)), hn::Zero(d));
                    deficit = hn::SaturatedAdd(
                        deficit, hn::IfThenElseZero(lacking, fill_with(probe.tokens)));
                }
                if (query_size <= hwy::LimitsMax<Byte>()) {
                    const auto shared = hn::Sub(hn::Set(d, static_cast<Byte>(query_size)), deficit);
                    surplus = hn::SaturatedSub(hn::LoadU(d, columns.low + first), shared);
                }
            });
}

// The last vector overlaps the one before it.
Byte greatest_kernel(Bytes column) {
    constexpr ByteTag d;
    if (column.size() < hn::Lanes(d)) {
        return column.empty() ? 0 : std::ranges::max(column);
    }
    auto greatest = hn::LoadU(d, &column[column.size() - hn::Lanes(d)]);
    for (std::size_t first = 0; first + hn::Lanes(d) < column.size(); first += hn::Lanes(d)) {
        greatest = hn::Max(greatest, hn::LoadU(d, &column[first]));
    }
    Byte lanes[hn::MaxLanes(d)];
    hn::StoreU(greatest, d, lanes);
    return std::ranges::max(lanes);
}

// The entries of two tables for one column. A box has those of its cells that are nearest the
// query.
template <bool Boxes>
HWY_INLINE ByteVector look_up_gaps(const Columns& columns, std::size_t at, const GapTable* tables) {
    constexpr ByteTag d;
    const auto nibble = hn::Set(d, 15);
    const auto low = hn::LoadU(d, columns.low + at);
    auto even = hn::And(low, nibble);
    auto odd = hn::ShiftRight<4>(low);
    if constexpr (Boxes) {
        const auto high = hn::LoadU(d, columns.high + at);
        even = hn::Min(hn::Max(even, hn::Set(d, tables[0].nearest_cell)), hn::And(high, nibble));
        odd = hn::Min(hn::Max(odd, hn::Set(d, tables[1].nearest_cell)), hn::ShiftRight<4>(high));
    }
    return hn::Add(look_up(tables[0].entries.data(), even), look_up(tables[1].entries.data(), odd));
}

// The sums of `Vectors` vectors of entries from `first` on. Taking several at once reads a page in
// the order of its bytes, which the hardware prefetcher follows.
template <bool Boxes, std::size_t Vectors>
HWY_INLINE Survivor* sum_gaps(const Columns& columns, std::size_t first,
                              std::span<const GapTable> tables, std::uint16_t limit,
                              Survivor* out) {
    static_assert(2 * kMaxSignature * kMostGapEntry <= 0xFFFF);
    constexpr std::size_t kLanes = hn::MaxLanes(ByteTag());
    const std::size_t width = tables.size() / 2;
#if HWY_TARGET == HWY_SCALAR
    for (std::size_t slot = first; slot < first + Vectors * kLanes; ++slot) {
        *out = {static_cast<std::uint32_t>(slot), 0, 0};
        for (std::size_t i = 0; i < width; ++i) {
            out->score += hn::GetLane(
                look_up_gaps<Boxes>(columns, i * columns.stride + slot, &tables[2 * i]));
        }
        out += out->score <= limit ? 1 : 0;
    }
#else
    const Byte* const upcoming =
        (columns.upcoming != nullptr ? columns.upcoming : columns.low) + first * width;
    // Two entries share a word. Summing the words and their high bytes saves widening either.
    constexpr hn::ScalableTag<std::uint16_t> words;
    hn::Vec<decltype(words)> both[Vectors];
    hn::Vec<decltype(words)> odd[Vectors];
    for (std::size_t v = 0; v < Vectors; ++v) {
        both[v] = odd[v] = hn::Zero(words);
    }
    for (std::size_t i = 0; i < width; ++i) {
        for (std::size_t ahead = 0; ahead < Vectors * kLanes; ahead += kCacheLine) {
            __builtin_prefetch(upcoming + (i * Vectors * kLanes + ahead));
        }
#pragma GCC unroll 4
        for (std::size_t v = 0; v < Vectors; ++v) {
            const std::size_t at = i * columns.stride + first + v * kLanes;
            const auto gaps = hn::BitCast(words, look_up_gaps<Boxes>(columns, at, &tables[2 * i]));
            both[v] = hn::Add(both[v], gaps);
            odd[v] = hn::Add(odd[v], hn::ShiftRight<8>(gaps));
        }
    }
    for (std::size_t v = 0; v < Vectors; ++v, first += kLanes) {
        const auto even = hn::Sub(both[v], hn::ShiftLeft<8>(odd[v]));
        if (hn::AllFalse(words, at_most(words, hn::Min(even, odd[v]), hn::Set(words, limit)))) {
            continue;
        }
        constexpr bool kLittleEndian = std::endian::native == std::endian::little;
        std::uint16_t sums[2][kLanes / 2];  // of the even entries, and of the odd
        hn::StoreU(even, words, sums[kLittleEndian ? 0 : 1]);
        hn::StoreU(odd[v], words, sums[kLittleEndian ? 1 : 0]);
        for (std::size_t lane = 0; lane < std::min(kLanes, columns.count - first); ++lane) {
            out->slot = first + lane;
            out->score = sums[lane % 2][lane / 2];
            out += out->score <= limit ? 1 : 0;
        }
    }
#endif
    return out;
}

template <bool Boxes>
std::size_t gap_tables_as(const Columns& columns, std::span<const GapTable> tables,
                          std::uint16_t limit, Survivor* const out) {
    constexpr std::size_t kLanes = hn::MaxLanes(ByteTag());
    constexpr std::size_t kAtOnce = 4;
    Survivor* end = out;
    std::size_t first = 0;
    for (; first + (kAtOnce - 1) * kLanes < columns.count; first += kAtOnce * kLanes) {
        end = sum_gaps<Boxes, kAtOnce>(columns, first, tables, limit, end);
    }
    for (; first < columns.count; first += kLanes) {
        end = sum_gaps<Boxes, 1>(columns, first, tables, limit, end);
    }
    return end - out;
}

std::size_t gap_tables_kernel(const Columns& columns, std::span<const GapTable> tables,
                              std::uint16_t limit, Survivor* out) {
    return columns.low == columns.high ? gap_tables_as<false>(columns, tables, limit, out)
                                       : gap_tables_as<true>(columns, tables, limit, out);
}

template <typename D>
HWY_INLINE auto load_cells(D d, const Byte* from) {
    constexpr hn::Rebind<std::int32_t, D> integers;
    return hn::ConvertTo(d, hn::PromoteTo(integers, hn::LoadU(hn::Rebind<Byte, D>(), from)));
}

template <bool Boxes>
std::size_t squared_gaps_as(const Columns& columns, std::span<const AxisGap> axes, float limit,
                            Survivor* const out) {
    constexpr hn::ScalableTag<float> d;
    Survivor* end = out;
    for (std::size_t first = 0; first < columns.count; first += hn::Lanes(d)) {
        auto sum = hn::Zero(d);
        bool alive = true;
        for (std::size_t i = 0; alive && i < axes.size();) {
            for (const std::size_t stop = std::min(axes.size(), i + kRun); i < stop; ++i) {
                const std::size_t at = i * columns.stride + first;
                const auto low = load_cells(d, columns.low + at);
                const auto high = Boxes ? load_cells(d, columns.high + at) : low;
                const auto cells = hn::Max(hn::Sub(low, hn::Set(d, axes[i].above)),
                                           hn::Sub(hn::Set(d, axes[i].below), high));
                const auto gap = hn::Mul(hn::Max(cells, hn::Zero(d)), hn::Set(d, axes[i].weight));
                sum = hn::MulAdd(gap, gap, sum);
            }
            alive = !hn::AllFalse(d, hn::Le(sum, hn::Set(d, limit)));
        }
        if (alive) {
            float sums[hn::MaxLanes(d)];
            hn::StoreU(sum, d, sums);
            end = emit(d, hn::Le(sum, hn::Set(d, limit)), first, columns.count, end,
                       [&](std::size_t lane) { return std::bit_cast<std::uint32_t>(sums[lane]); });
        }
    }
    return end - out;
}

std::size_t squared_gaps_kernel(const Columns& columns, std::span<const AxisGap> axes, float limit,
                                Survivor* out) {
    return columns.low == columns.high ? squared_gaps_as<false>(columns, axes, limit, out)
                                       : squared_gaps_as<true>(columns, axes, limit, out);
}

}  // namespace metricidx::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace metricidx {

HWY_EXPORT(widest_gap_kernel);
HWY_EXPORT(counts_kernel);
HWY_EXPORT(presence_kernel);
HWY_EXPORT(bits_kernel);
HWY_EXPORT(greatest_kernel);
HWY_EXPORT(gap_tables_kernel);
HWY_EXPORT(squared_gaps_kernel);

std::size_t select_by_widest_gap(const Columns& columns, Bytes below, Bytes above, Byte limit,
                                 Survivor* out) {
    return HWY_DYNAMIC_DISPATCH(widest_gap_kernel)(columns, below, above, limit, out);
}

std::size_t select_by_counts(const Columns& columns, Packing packing, Bytes query,
                             const Imbalance& limit, Survivor* out) {
    return HWY_DYNAMIC_DISPATCH(counts_kernel)(columns, packing, query, limit, out);
}

std::size_t select_by_presence(const Columns& columns, std::span<const BucketProbe> probes,
                               std::size_t query_size, const Imbalance& limit, Survivor* out) {
    return HWY_DYNAMIC_DISPATCH(presence_kernel)(columns, probes, query_size, limit, out);
}

std::size_t select_by_bits(const Columns& columns, Bytes query, Byte limit, Survivor* out) {
    return HWY_DYNAMIC_DISPATCH(bits_kernel)(columns, query, limit, out);
}

Byte greatest_of(Bytes column) {
    return HWY_DYNAMIC_DISPATCH(greatest_kernel)(column);
}

std::size_t select_by_gap_tables(const Columns& columns, std::span<const GapTable> tables,
                                 std::uint16_t limit, Survivor* out) {
    return HWY_DYNAMIC_DISPATCH(gap_tables_kernel)(columns, tables, limit, out);
}

std::size_t select_by_squared_gaps(const Columns& columns, std::span<const AxisGap> axes,
                                   float limit, Survivor* out) {
    return HWY_DYNAMIC_DISPATCH(squared_gaps_kernel)(columns, axes, limit, out);
}

}  // namespace metricidx
#endif
