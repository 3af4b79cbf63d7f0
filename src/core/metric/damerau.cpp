// The Damerau-Levenshtein distance: edits, where swapping neighbours is one, and characters may
// then be inserted between them or have been deleted from there.
//
// It has no bit-parallel kernel, but optimal string alignment has, and settles most pairs. The rest
// take linear space, as only swaps that are adjacent in one string can pay (Zhao and Sahni 2019).
#include "core/metric/text_score.hpp"
#include "core/metric/work_limits.hpp"

namespace metricidx {
namespace {

// Optimal string alignment needs at most one more edit for each swap across a gap, which costs at
// least two. So it is at most this many times the distance, and equal up to two edits.
constexpr double kMostAlignmentRatio = 1.5;
constexpr double kMostEditsWithoutGap = 2;

class DamerauQuery final : public SwapQuery {
public:
    DamerauQuery(const Charset& charset, Bytes text, const Metric& alignment)
        : SwapQuery(charset, text), alignment_(alignment.prepare(text)), pattern_(charset, text) {}

    double distance(Bytes object, double cutoff) override {
        const auto most = static_cast<double>(edits_within(cutoff));
        if (exceeds(length(), object.size(), kMostSingleCells)) [[unlikely]] {
            require_short_difference(object, most);
        }
        const double aligned = alignment_->distance(object, most * kMostAlignmentRatio);
        const double least = std::ceil(aligned / kMostAlignmentRatio);
        if (least > most || aligned <= kMostEditsWithoutGap) {
            return least;
        }
        const auto [rows, columns] = differing_parts(object);
        // Only a distance below this has to be found.
        const std::int64_t band = edits_within(std::min(aligned, most + 1));
        if (std::abs(std::ssize(rows) - std::ssize(columns)) >= band) {
            return static_cast<double>(band);
        }
        return static_cast<double>(std::min<std::int64_t>(within(rows, columns, band), band));
    }

private:
    using Cell = std::int32_t;

    // More than any distance, with room to add a length. No value has 2^30 bytes.
    static constexpr Cell kFar = 1 << 30;

    std::pair<Symbols, Symbols> differing_parts(Bytes object) {
        Symbols rows = pattern_.symbols();
        Symbols columns = pattern_.symbols_of(object);
        trim_common_ends(rows, columns);
        return {rows, columns};
    }

    void require_short_difference(Bytes object, double most) {
        const auto [rows, columns] = differing_parts(object);
        const std::size_t band = edits_within(most);
        if (exceeds(rows.size(), std::min(columns.size(), 2 * band), kMostSingleCells)) {
            refuse_long_strings("Two may differ over 500,000 characters each.");
        }
    }

    // Computes the cells within `band` of the diagonal, so the result is exact if it is less.
    Cell within(Symbols a, Symbols b, std::int64_t band) {
        const std::int64_t width = std::ssize(b);
        // Each row has a column before its first and one after its last.
        const std::int64_t stride = width + 3;
        cells_.assign(4 * stride, kFar);
        Cell* earlier = &cells_[1];
        Cell* above = earlier + stride;
        Cell* row = above + stride;
        // For each column, from the last row that matched it: what a swap costs, less the row.
        Cell* const column_swaps = row + stride;
        for (Cell j = 0; j <= std::min(width, band); ++j) {
            above[j] = j;
        }
        PollTimer timer;
        for (Cell i = 1; i <= std::ssize(a); ++i) {
            const auto first = static_cast<Cell>(std::max<std::int64_t>(i - band, 1));
            const auto last = static_cast<Cell>(std::min(i + band, width));
            Cell left = row[first - 1] = first == 1 ? i : kFar;
            Cell row_swap = kFar;  // likewise, from the last column that matched this row
            for (Cell j = first; j <= last; ++j) {
                Cell best = above[j - 1];
                if (a[i - 1] == b[j - 1]) {
                    column_swaps[j] = above[j - 2] - i;
                    row_swap = earlier[j - 1] - j;
                } else {
                    best = std::min({best, above[j], left}) + 1;
                    if (j > 1 && a[i - 1] == b[j - 2]) {
                        best = std::min(best, column_swaps[j] + i);
                    }
                    if (i > 1 && a[i - 2] == b[j - 1]) {
                        best = std::min(best, row_swap + j);
                    }
                }
                left = row[j] = best;
            }
            row[last + 1] = kFar;
            std::swap(earlier, above);
            std::swap(above, row);
            timer.add(std::max(last - first, 1));
        }
        return above[width];
    }

    std::unique_ptr<Query> alignment_;
    LongPattern pattern_;
    std::vector<Cell> cells_;
};

class Damerau final : public TextScore {
public:
    explicit Damerau(const Charset& charset)
        : TextScore({.name = "damerau", .integral = true}, charset),
          alignment_(make_osa(charset)) {}

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return std::make_unique<DamerauQuery>(characters(), object, *alignment_);
    }

    double cost(std::size_t a, std::size_t b) const override {
        return alignment_->cost(a, b) + 1.5 * static_cast<double>(a) * static_cast<double>(b);
    }

    double typical_radius(double value, double /*size*/) const override { return value; }
    double looseness() const override { return SwapQuery::kEditsPerSwap; }

private:
    std::unique_ptr<Metric> alignment_;
};

}  // namespace

std::unique_ptr<Metric> make_damerau(const Charset& charset) {
    return std::make_unique<Damerau>(charset);
}

}  // namespace metricidx
