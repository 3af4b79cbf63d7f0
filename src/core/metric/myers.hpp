// Bit-parallel edit distance (Myers 1999; Hyyrö 2003) within Ukkonen's band, for strings of any
// length over small integer symbols.
#pragma once

#include <array>
#include <bit>

#include "core/metric/pattern.hpp"

namespace metricidx {

// Sixty-four rows of one column of the edit matrix, as differences between neighbouring rows.
struct MyersWord {
    std::uint64_t up = ~std::uint64_t{0};  // rows that exceed the row above by one
    std::uint64_t down = 0;                // rows that are one less

    // Differences between a column and the one before it.
    struct Step {
        std::uint64_t up;
        std::uint64_t down;
    };

    // Moves to the next column. `matches` marks the rows that equal its symbol, and `above` is
    // the step of the row above this word, in bit 0. Returns the step of every row.
    Step advance(std::uint64_t matches, Step above) {
        const std::uint64_t vertical = matches | down;
        matches |= above.down;
        const std::uint64_t horizontal = (((matches & up) + up) ^ up) | matches;
        const Step step{down | ~(horizontal | up), up & horizontal};
        const std::uint64_t step_up = step.up << 1U | above.up;
        up = (step.down << 1U | above.down) | ~(vertical | step_up);
        down = step_up & vertical;
        return step;
    }

    // How much the last of these rows exceeds the row above the word.
    std::int64_t rise(std::uint64_t rows) const {
        return std::popcount(up & rows) - std::popcount(down & rows);
    }
};

// Computes the matrix in stripes of 128 rows. Only the current stripe has a table of matches, so
// memory is linear in the input whatever the size of the alphabet.
class BandedMyers {
public:
    // The distance if at most `cutoff`, else a lower bound above it. Symbols are below `alphabet`.
    std::int64_t distance(Symbols a, Symbols b, std::size_t alphabet, std::int64_t cutoff);

private:
    std::int64_t by_widening(Symbols rows, Symbols columns, std::int64_t cutoff);
    std::int64_t within(Symbols rows, Symbols columns, std::int64_t cutoff);
    std::int64_t run_stripe(Symbols stripe, Symbols columns, std::int8_t* steps);

    std::vector<std::array<std::uint64_t, 2>> matches_;  // all zero between stripes
    std::vector<std::int8_t> steps_;                     // along the last finished row
};

}  // namespace metricidx
