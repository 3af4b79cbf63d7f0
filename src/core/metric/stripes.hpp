// A matrix of two long strings, computed a word of rows at a time. Only the current stripe has a
// table of matches, so memory is linear in the input whatever the size of the alphabet.
#pragma once

#include "core/metric/pattern.hpp"
#include "core/metric/work_limits.hpp"

namespace metricidx {

class Stripes {
public:
    struct Stripe {
        std::size_t first_row;
        std::size_t height;
        const std::uint64_t* matches;  // for each symbol, the rows that have it

        // The columns that hold the cells within `band` of the main diagonal.
        std::size_t first_column(std::size_t band) const {
            return first_row - std::min(first_row, band);
        }
        std::size_t end_column(std::size_t band, std::size_t width) const {
            return std::min(first_row + height + band, width);
        }
    };

    // Calls visit(stripe) from the top down. Symbols are below `alphabet`.
    template <typename Visit>
    void for_each(Symbols rows, std::size_t alphabet, Visit&& visit) {
        matches_.resize(alphabet);
        for (std::size_t first = 0; first < rows.size(); first += kWordBits) {
            if (first > 0) {
                poll_interrupts();
            }
            const Symbols stripe = rows.subspan(first, std::min(kWordBits, rows.size() - first));
            for (std::size_t row = 0; row < stripe.size(); ++row) {
                matches_[stripe[row]] |= std::uint64_t{1} << row;
            }
            visit(Stripe{first, stripe.size(), matches_.data()});
            for (const Symbol symbol : stripe) {
                matches_[symbol] = 0;
            }
        }
    }

private:
    std::vector<std::uint64_t> matches_;  // all zero between stripes
};

}  // namespace metricidx
