#include "core/metric/kernels.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "core/common/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/metric/kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace metricidx::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// Element i goes to partial result i % kPartials on every target, which fixes the rounding.
constexpr std::size_t kPartials = 8;

// Testing `stop` needs a sum across lanes, so it is done only once for this many numbers or bytes.
constexpr std::size_t kNumbersPerStopTest = 128;
[[maybe_unused]] constexpr std::size_t kBytesPerStopTest = 512;

// LoadU needs no alignment. A copy through an array would be made in halves on AVX2, and the load
// of the whole would then stall until both are stored.
template <typename D>
HWY_INLINE auto load_lanes(D d, const Byte* from) {
    return hn::LoadU(d, reinterpret_cast<const hn::TFromD<D>*>(from));
}

template <typename T, typename D>
HWY_INLINE auto load_doubles(D d, const Byte* from) {
    const hn::Rebind<T, D> stored;
    if constexpr (std::is_same_v<T, double>) {
        return load_lanes(stored, from);
    } else {
        return hn::PromoteTo(d, load_lanes(stored, from));
    }
}

template <Fold How, typename V>
HWY_INLINE V fold_step(V total, V a, V b) {
    if constexpr (How == Fold::SquaredDifferences) {
        return hn::Add(total, hn::Mul(hn::Sub(a, b), hn::Sub(a, b)));
    } else if constexpr (How == Fold::AbsoluteDifferences) {
        return hn::Add(total, hn::Abs(hn::Sub(a, b)));
    } else if constexpr (How == Fold::LargestDifference) {
        return hn::Max(total, hn::Abs(hn::Sub(a, b)));
    } else {
        return hn::Add(total, hn::Mul(a, b));
    }
}

template <Fold How>
HWY_INLINE double combine(const double* p) {
    if constexpr (How == Fold::LargestDifference) {
        return *std::max_element(p, p + kPartials);
    } else {
        return ((p[0] + p[4]) + (p[2] + p[6])) + ((p[1] + p[5]) + (p[3] + p[7]));
    }
}

template <Fold How, typename T>
double fold_as(const double* a, Numbers b, double scale, double stop) {
    constexpr hn::CappedTag<double, kPartials> d;
    constexpr std::size_t kLanes = hn::MaxLanes(d);
    hn::Vec<decltype(d)> totals[kPartials / kLanes];
    for (auto& total : totals) {
        total = hn::Zero(d);
    }
    const std::size_t whole = b.count / kPartials * kPartials;
    std::size_t i = 0;
    double result = 0;
    while (i < whole) {
        for (const std::size_t end = std::min(whole, i + kNumbersPerStopTest); i < end;
             i += kPartials) {
#pragma GCC unroll 8
            for (std::size_t v = 0; v < kPartials / kLanes; ++v) {
                const std::size_t at = i + v * kLanes;
                const auto scaled =
                    hn::Mul(load_doubles<T>(d, b.data + at * sizeof(T)), hn::Set(d, scale));
                totals[v] = fold_step<How>(totals[v], hn::LoadU(d, a + at), scaled);
            }
        }
        double partials[kPartials];
#pragma GCC unroll 8
        for (std::size_t v = 0; v < kPartials / kLanes; ++v) {
            hn::StoreU(totals[v], d, partials + v * kLanes);
        }
        result = combine<How>(partials);
        if (result > stop) {
            return result;
        }
    }
    constexpr hn::CappedTag<double, 1> one;
    auto total = hn::Set(one, result);
    for (; i < b.count; ++i) {
        const double scaled = load<T>(b.data + i * sizeof(T)) * scale;
        total = fold_step<How>(total, hn::Set(one, a[i]), hn::Set(one, scaled));
    }
    return hn::GetLane(total);
}

template <Fold How>
double fold_any(const double* a, Numbers b, double scale, double stop) {
    return b.doubles ? fold_as<How, double>(a, b, scale, stop)
                     : fold_as<How, float>(a, b, scale, stop);
}

double fold_kernel(Fold how, const double* a, Numbers b, double scale, double stop) {
    switch (how) {
        case Fold::SquaredDifferences:
            return fold_any<Fold::SquaredDifferences>(a, b, scale, stop);
        case Fold::AbsoluteDifferences:
            return fold_any<Fold::AbsoluteDifferences>(a, b, scale, stop);
        case Fold::LargestDifference:
            return fold_any<Fold::LargestDifference>(a, b, scale, stop);
        case Fold::Products:
            break;
    }
    return fold_any<Fold::Products>(a, b, scale, stop);
}

// x - x is zero for finite x and NaN otherwise.
template <typename T>
bool all_finite_as(Numbers numbers) {
    constexpr hn::ScalableTag<T> d;
    constexpr std::size_t kLanes = hn::MaxLanes(d);
    auto seen = hn::Zero(d);
    std::size_t i = 0;
    for (; i + kLanes <= numbers.count; i += kLanes) {
        const auto x = load_lanes(d, numbers.data + i * sizeof(T));
        seen = hn::Or(seen, hn::Sub(x, x));
    }
    bool finite = hn::AllTrue(d, hn::Eq(seen, hn::Zero(d)));
    for (; i < numbers.count; ++i) {
        finite = finite && std::isfinite(numbers[i]);
    }
    return finite;
}

bool all_finite_kernel(Numbers numbers) {
    return numbers.doubles ? all_finite_as<double>(numbers) : all_finite_as<float>(numbers);
}

template <bool Scaled>
HWY_INLINE double approach_as(PointColumns points, const double* point, double scale,
                              double* nearest) {
    constexpr hn::CappedTag<double, kPointBatch> d;
    auto least = hn::Set(d, kInfinity);
    for (std::size_t i = 0; i < points.count; i += hn::Lanes(d)) {
        auto sum = hn::Zero(d);
        for (std::size_t axis = 0; axis < points.dimensions; ++axis) {
            auto gap = hn::Sub(hn::LoadU(d, points.data + axis * points.count + i),
                               hn::Set(d, point[axis]));
            if constexpr (Scaled) {
                gap = hn::Mul(gap, hn::Set(d, scale));
            }
            sum = hn::Add(sum, hn::Mul(gap, gap));
        }
        least = hn::Min(least, sum);
        hn::StoreU(hn::Min(hn::LoadU(d, nearest + i), sum), d, nearest + i);
    }
    return hn::GetLane(hn::MinOfLanes(d, least));
}

double approach_kernel(PointColumns points, const double* point, double scale, double* nearest) {
    return scale == 1 ? approach_as<false>(points, point, scale, nearest)
                      : approach_as<true>(points, point, scale, nearest);
}

template <bool Common>
HWY_INLINE std::size_t count_bits(const Byte* a, const Byte* b, std::size_t size, double stop) {
    std::size_t count = 0;
    std::size_t i = 0;
#if HWY_TARGET != HWY_SCALAR
    constexpr hn::ScalableTag<Byte> d;
    constexpr hn::ScalableTag<std::uint64_t> wide;
    while (i + hn::Lanes(d) <= size) {
        auto totals = hn::Zero(wide);
        for (const std::size_t end = std::min(size, i + kBytesPerStopTest); i + hn::Lanes(d) <= end;
             i += hn::Lanes(d)) {
            const auto x = hn::LoadU(d, a + i);
            const auto y = hn::LoadU(d, b + i);
            const auto bits = hn::PopulationCount(Common ? hn::And(x, y) : hn::Xor(x, y));
            totals = hn::Add(totals, hn::SumsOf8(bits));
        }
        count += hn::GetLane(hn::SumOfLanes(wide, totals));
        if (static_cast<double>(count) > stop) {
            return count;
        }
    }
#else
    static_cast<void>(stop);
#endif
    for (; i + 8 <= size; i += 8) {
        const auto x = load<std::uint64_t>(a + i);
        const auto y = load<std::uint64_t>(b + i);
        count += hwy::PopCount(Common ? x & y : x ^ y);
    }
    for (; i < size; ++i) {
        count += hwy::PopCount(Common ? a[i] & b[i] : a[i] ^ b[i]);
    }
    return count;
}

std::size_t different_bits_kernel(const Byte* a, const Byte* b, std::size_t size, double stop) {
    return count_bits<false>(a, b, size, stop);
}

std::size_t common_bits_kernel(const Byte* a, const Byte* b, std::size_t size) {
    return count_bits<true>(a, b, size, kInfinity);
}

std::size_t different_bytes_kernel(const Byte* a, const Byte* b, std::size_t size, double stop) {
    constexpr hn::ScalableTag<Byte> d;
    std::size_t count = 0;
    std::size_t i = 0;
    for (; i + hn::Lanes(d) <= size; i += hn::Lanes(d)) {
        count += hn::Lanes(d) - hn::CountTrue(d, hn::Eq(hn::LoadU(d, a + i), hn::LoadU(d, b + i)));
        if (static_cast<double>(count) > stop) {
            return count;
        }
    }
    for (; i < size; ++i) {
        count += a[i] != b[i] ? 1 : 0;
    }
    return count;
}

// Few words are near, so four share one branch.
std::size_t near_words_kernel(std::span<const std::uint64_t> words, std::uint64_t ours,
                              unsigned most, std::uint32_t* out) {
    constexpr std::size_t kGroup = 4;
    const auto different = [&](std::size_t i) HWY_ATTR { return hwy::PopCount(words[i] ^ ours); };
    std::size_t count = 0;
    const auto take = [&](std::size_t first, std::size_t end) HWY_ATTR {
        for (std::size_t i = first; i < end; ++i) {
            out[count] = static_cast<std::uint32_t>(i);
            count += different(i) <= most ? 1 : 0;
        }
    };
    std::size_t i = 0;
    for (; i + kGroup <= words.size(); i += kGroup) {
        if (std::min(std::min(different(i), different(i + 1)),
                     std::min(different(i + 2), different(i + 3))) <= most) {
            take(i, i + kGroup);
        }
    }
    take(i, words.size());
    return count;
}

// `MyersWord::advance`, with vectors in place of words.
void edit_lanes_kernel(EditLanes lanes, Bytes symbols) {
    constexpr hn::CappedTag<std::uint64_t, kEditLanes> d;
    constexpr std::size_t kWidth = hn::MaxLanes(d);
    constexpr std::size_t kVectors = kEditLanes / kWidth;
    using Vector = decltype(hn::Zero(d));
    const std::size_t size = lanes.words * kEditLanes;
    for (const Byte symbol : symbols) {
        const std::uint64_t* const column = lanes.matches + symbol * size;
        Vector above_up[kVectors];
        Vector above_down[kVectors];
        for (std::size_t v = 0; v < kVectors; ++v) {
            above_up[v] = hn::Set(d, 1);
            above_down[v] = hn::Zero(d);
        }
        for (std::size_t word = 0; word < size; word += kEditLanes) {
#pragma GCC unroll 8
            for (std::size_t v = 0; v < kVectors; ++v) {
                const std::size_t at = word + v * kWidth;
                const Vector up = hn::LoadU(d, lanes.up + at);
                const Vector down = hn::LoadU(d, lanes.down + at);
                const Vector equal = hn::LoadU(d, column + at);
                const Vector vertical = hn::Or(equal, down);
                const Vector matches = hn::Or(equal, above_down[v]);
                const Vector horizontal =
                    hn::Or(hn::Xor(hn::Add(hn::And(matches, up), up), up), matches);
                const Vector step_up = hn::Or(down, hn::Not(hn::Or(horizontal, up)));
                const Vector step_down = hn::And(up, horizontal);
                const Vector shifted_up = hn::Or(hn::Add(step_up, step_up), above_up[v]);
                const Vector shifted_down = hn::Or(hn::Add(step_down, step_down), above_down[v]);
                above_up[v] = hn::ShiftRight<63>(step_up);
                above_down[v] = hn::ShiftRight<63>(step_down);
                hn::StoreU(hn::Or(shifted_down, hn::Not(hn::Or(vertical, shifted_up))), d,
                           lanes.up + at);
                hn::StoreU(hn::And(shifted_up, vertical), d, lanes.down + at);
            }
        }
    }
}

const char* target_kernel() {
    return hwy::TargetName(HWY_TARGET);
}

}  // namespace metricidx::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace metricidx {

HWY_EXPORT(fold_kernel);
HWY_EXPORT(all_finite_kernel);
HWY_EXPORT(approach_kernel);
HWY_EXPORT(different_bits_kernel);
HWY_EXPORT(common_bits_kernel);
HWY_EXPORT(different_bytes_kernel);
HWY_EXPORT(near_words_kernel);
HWY_EXPORT(edit_lanes_kernel);
HWY_EXPORT(target_kernel);

double fold(Fold how, const double* a, Numbers b, double scale, double stop) {
    return HWY_DYNAMIC_DISPATCH(fold_kernel)(how, a, b, scale, stop);
}

bool all_finite(Numbers numbers) {
    return HWY_DYNAMIC_DISPATCH(all_finite_kernel)(numbers);
}

double approach(PointColumns points, const double* point, double scale, double* nearest) {
    return HWY_DYNAMIC_DISPATCH(approach_kernel)(points, point, scale, nearest);
}

std::size_t count_different_bits(const Byte* a, const Byte* b, std::size_t size, double stop) {
    return HWY_DYNAMIC_DISPATCH(different_bits_kernel)(a, b, size, stop);
}

std::size_t count_common_bits(const Byte* a, const Byte* b, std::size_t size) {
    return HWY_DYNAMIC_DISPATCH(common_bits_kernel)(a, b, size);
}

std::size_t count_different_bytes(const Byte* a, const Byte* b, std::size_t size, double stop) {
    return HWY_DYNAMIC_DISPATCH(different_bytes_kernel)(a, b, size, stop);
}

std::size_t select_near_words(std::span<const std::uint64_t> words, std::uint64_t ours,
                              unsigned most, std::uint32_t* out) {
    return HWY_DYNAMIC_DISPATCH(near_words_kernel)(words, ours, most, out);
}

void advance_edit_lanes(EditLanes lanes, Bytes symbols) {
    HWY_DYNAMIC_DISPATCH(edit_lanes_kernel)(lanes, symbols);
}

void allow_avx512(bool allowed) {
    // The better a target, the lower its bit.
    hwy::DisableTargets(HWY_ARCH_X86 == 0 || allowed ? 0 : HWY_AVX2 - 1);
}

const char* simd_target() {
    return HWY_DYNAMIC_DISPATCH(target_kernel)();
}

}  // namespace metricidx
#endif
