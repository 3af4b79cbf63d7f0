#include "core/metric/myers.hpp"

#include <algorithm>
#include <cassert>
#include <cstdlib>

#include "core/metric/work_limits.hpp"

namespace metricidx {
namespace {

// The rows of two words.
constexpr std::int64_t kStripe = 128;

// Long strings are often alike, so narrow bands are tried first, each this much wider than the
// last. One that fails costs little as long as the cutoff's band is several times as wide.
constexpr std::int64_t kBandGrowth = 4;
constexpr std::int64_t kLeastBandSaving = 6;

// Interrupts are polled at every stripe that is wider than this, and otherwise now and then.
constexpr std::int64_t kWideStripe = 4096;
constexpr std::int64_t kStripesPerPoll = 64;

}  // namespace

std::int64_t BandedMyers::distance(Symbols a, Symbols b, std::size_t alphabet,
                                   std::int64_t cutoff) {
    trim_common_ends(a, b);
    if (a.size() > b.size()) {
        std::swap(a, b);
    }
    const std::int64_t gap = std::ssize(b) - std::ssize(a);
    if (a.empty() || gap > cutoff) {
        return gap;
    }
    matches_.resize(std::max(matches_.size(), alphabet));
    cutoff = std::min(cutoff, std::ssize(b));
    if (cutoff <= kMostEditsOfLongStrings || !exceeds(a.size(), b.size(), kMostCells)) {
        return by_widening(a, b, cutoff);
    }
    const std::int64_t found =
        gap > kMostEditsOfLongStrings ? gap : by_widening(a, b, kMostEditsOfLongStrings);
    if (found > kMostEditsOfLongStrings) {
        refuse_long_strings(
            "Two may differ over 6 million characters each, or else by 250,000 edits.");
    }
    return found;
}

std::int64_t BandedMyers::by_widening(Symbols rows, Symbols columns, std::int64_t cutoff) {
    const std::int64_t gap = std::ssize(columns) - std::ssize(rows);
    for (std::int64_t band = gap + 2 * kStripe; band * kLeastBandSaving < cutoff;
         band *= kBandGrowth) {
        const std::int64_t found = within(rows, columns, band);
        if (found <= band) {
            return found;
        }
    }
    return within(rows, columns, cutoff);
}

// Runs one stripe over `columns`, replacing the steps of the row above with those of its last
// row. Returns how much the last column rises from the row above to the stripe's last row.
std::int64_t BandedMyers::run_stripe(Symbols stripe, Symbols columns, std::int8_t* steps) {
    assert(std::ssize(stripe) <= kStripe);
    auto* const matches = matches_.data();
    for (std::size_t row = 0; row < stripe.size(); ++row) {
        matches[stripe[row]][row / 64] |= std::uint64_t{1} << (row % 64);
    }
    MyersWord upper;
    MyersWord lower;
    for (std::size_t column = 0; column < columns.size(); ++column) {
        const auto [first, second] = matches[columns[column]];
        const std::uint64_t above = static_cast<std::uint8_t>(steps[column]);
        MyersWord::Step step = upper.advance(first, {above == 1 ? 1U : 0U, above >> 7U});
        step = lower.advance(second, {step.up >> 63U, step.down >> 63U});
        steps[column] = static_cast<std::int8_t>((step.up >> 63U) - (step.down >> 63U));
    }
    for (const std::uint32_t symbol : stripe) {
        matches[symbol] = {};
    }
    return upper.rise(low_bits(stripe.size())) +
           lower.rise(low_bits(stripe.size() - std::min(stripe.size(), kWordBits)));
}

// Only cells that can lie on a path of cost at most `cutoff` are kept: columns [first, last] of
// the current row. Cells outside count as one more than their neighbour, which is never too low.
std::int64_t BandedMyers::within(Symbols rows, Symbols columns, std::int64_t cutoff) {
    assert(rows.size() <= columns.size());
    const std::int64_t height = std::ssize(rows);
    const std::int64_t width = std::ssize(columns);
    const std::int64_t goal = width - height;  // the diagonal of the last cell
    steps_.resize(columns.size());
    std::int8_t* const steps = steps_.data();  // steps[j] leads from column j to j + 1
    std::int64_t first = 0;
    std::int64_t last = 0;
    std::int64_t first_score = 0;
    std::int64_t last_score = 0;

    for (std::int64_t row = 0; row < height;) {
        if (last - first > kWideStripe || row % (kStripe * kStripesPerPoll) == kStripe) {
            poll_interrupts();
        }
        const std::int64_t count = std::min(kStripe, height - row);
        const std::int64_t diagonal = (cutoff - last_score + (last - row) + goal) / 2;
        const std::int64_t end = std::clamp(row + count + diagonal, last, width);
        std::fill(steps + last, steps + end, 1);
        last_score += end - last;
        last = end;
        last_score += run_stripe(rows.subspan(row, count), columns.subspan(first, last - first),
                                 steps + first);
        first_score += count;
        row += count;
        if (row == height) {
            break;
        }
        const auto hopeless = [&](std::int64_t column, std::int64_t score) {
            return score + std::abs(column - row - goal) > cutoff;
        };
        while (first < last && hopeless(first, first_score)) {
            first_score += steps[first];
            ++first;
        }
        while (first < last && hopeless(last, last_score)) {
            --last;
            last_score -= steps[last];
        }
        if (hopeless(first, first_score)) {
            return cutoff + 1;
        }
    }
    return std::min(last_score + width - last, cutoff + 1);
}

}  // namespace metricidx
