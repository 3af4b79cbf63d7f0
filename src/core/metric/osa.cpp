// Optimal string alignment: edits, where swapping neighbours is one and no part is edited twice.
// It breaks the triangle inequality. The kernel is Hyyrö's (2003).
#include "core/metric/myers.hpp"
#include "core/metric/stripes.hpp"
#include "core/metric/text_score.hpp"

namespace metricidx {
namespace {

// A word of one column of the matrix.
struct OsaWord {
    // What passes from a word to the one below it, in bit 0.
    struct Carry {
        std::uint64_t up;
        std::uint64_t down;
        std::uint64_t swap;
    };

    // Moves to the next column. Returns what every row passes down.
    Carry advance(std::uint64_t matches, Carry above) {
        const std::uint64_t half_swapped = matches & ~free_diagonals;
        const std::uint64_t swapped = (half_swapped << 1U | above.swap) & last_matches;
        const std::uint64_t equal = matches | above.down;
        free_diagonals =
            (((equal & column.up) + column.up) ^ column.up) | equal | column.down | swapped;
        last_matches = matches;
        const Carry step{column.down | ~(free_diagonals | column.up), column.up & free_diagonals,
                         half_swapped};
        const std::uint64_t step_up = step.up << 1U | above.up;
        column.up = (step.down << 1U | above.down) | ~(free_diagonals | step_up);
        column.down = step_up & free_diagonals;
        return step;
    }

    MyersWord column;
    std::uint64_t free_diagonals = 0;  // rows that equal the cell above and to the left
    std::uint64_t last_matches = 0;
};

constexpr OsaWord::Carry kTopRow{1, 0, 0};

class ShortOsaQuery final : public SwapQuery {
public:
    ShortOsaQuery(const Charset& charset, Bytes text)
        : SwapQuery(charset, text), pattern_(charset, text) {}

    double distance(Bytes object, double cutoff) override {
        const std::size_t least_length = object.size() / kMostCharacterBytes;
        if (least_length > length() && static_cast<double>(least_length - length()) > cutoff) {
            return static_cast<double>(least_length - length());
        }
        OsaWord word;
        const auto columns = static_cast<std::int64_t>(pattern_.for_each_column(
            object, [&](std::uint64_t matches) { word.advance(matches, kTopRow); }));
        return static_cast<double>(columns + word.column.rise(pattern_.rows()));
    }

private:
    ShortPattern pattern_;
};

class LongOsaQuery final : public SwapQuery {
public:
    LongOsaQuery(const Charset& charset, Bytes text)
        : SwapQuery(charset, text), pattern_(charset, text) {}

    double distance(Bytes object, double cutoff) override {
        Symbols rows = pattern_.symbols();
        Symbols columns = pattern_.symbols_of(object);
        trim_common_ends(rows, columns);
        if (rows.size() > columns.size()) {
            std::swap(rows, columns);
        }
        const std::int64_t most = std::min(edits_within(cutoff), std::ssize(columns));
        const std::int64_t gap = std::ssize(columns) - std::ssize(rows);
        if (rows.empty() || gap > most) {
            return static_cast<double>(gap);
        }
        return static_cast<double>(std::min(within(rows, columns, most + 1), most + 1));
    }

private:
    struct Step {
        Byte up;
        Byte down;
        Byte swap;
    };

    // Computes the cells within `band` of the diagonal. Those outside count as one more than their
    // neighbour, which is never too low. So the result is exact if it is less than the band.
    std::int64_t within(Symbols rows, Symbols columns, std::size_t band) {
        require_few_cells(rows.size(), columns.size(), band);
        steps_.assign(columns.size(), Step{1, 0, 0});
        const auto rise_over = [&](std::size_t first, std::size_t end) {
            std::int64_t rise = 0;
            for (std::size_t column = first; column < end; ++column) {
                rise += steps_[column].up - steps_[column].down;
            }
            return rise;
        };
        std::size_t first = 0;
        std::int64_t first_score = 0;  // of the last finished row, before column `first`
        stripes_.for_each(rows, pattern_.alphabet(), [&](const Stripes::Stripe& stripe) {
            first_score += rise_over(first, stripe.first_column(band));
            first = stripe.first_column(band);
            const std::size_t last_row = stripe.height - 1;
            const auto last_bit = [&](std::uint64_t word) -> Byte { return word >> last_row & 1U; };
            OsaWord word;
            for (std::size_t j = first; j < stripe.end_column(band, columns.size()); ++j) {
                const Step above = steps_[j];
                const OsaWord::Carry step =
                    word.advance(stripe.matches[columns[j]], {above.up, above.down, above.swap});
                steps_[j] = {last_bit(step.up), last_bit(step.down), last_bit(step.swap)};
            }
            first_score += static_cast<std::int64_t>(stripe.height);
        });
        return first_score + rise_over(first, columns.size());
    }

    LongPattern pattern_;
    Stripes stripes_;
    std::vector<Step> steps_;  // along the last finished row
};

class Osa final : public TextScore {
public:
    explicit Osa(const Charset& charset) : TextScore({.name = "osa", .integral = true}, charset) {}

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return prepare_by_length<ShortOsaQuery, LongOsaQuery>(object);
    }

    double typical_radius(double value, double /*size*/) const override { return value; }
    double looseness() const override { return SwapQuery::kEditsPerSwap; }
};

}  // namespace

std::unique_ptr<Metric> make_osa(const Charset& charset) {
    return std::make_unique<Osa>(charset);
}

}  // namespace metricidx
