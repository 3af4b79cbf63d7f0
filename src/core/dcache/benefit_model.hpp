// Judges, for Mode::Auto, whether dynamic pivots pay for one metric in one kind of use.
#pragma once

#include <cstddef>

namespace metricidx::dcache {

// A Repeat is a search of an index whose replay no longer holds.
enum class Use { Index, Repeat, Insertion, Scan, None };

// What one search did.
struct SearchCosts {
    double evaluated = 0;
    double avoided = 0;
    double timed = 0;  // of the evaluations
    double nanoseconds = 0;
    double bytes = 0;  // of the objects that were timed
};

// What is assumed of a metric until some of its evaluations have been timed.
struct CostGuess {
    double in_full = 0;  // nanoseconds, as is the next
    double under_cutoff = 0;
    double size = 0;  // of an object
};

class BenefitModel {
public:
    // The pivots that the next search may measure, up to `most`, or 0 if it should use none.
    std::size_t pivots(Use use, const CostGuess& guess, std::size_t most) const;

    // A scan that goes without cutoffs, to make a pinned pivot, costs as much as several others. So
    // only a connection that keeps searching does that, and only now and then.
    bool may_pin() const;

    // Whether the searches so far have cost a few times as much as a test of the metric's axioms.
    bool may_test() const;

    // One in this many evaluations is timed: a power of two. The clock can be as slow as a kernel.
    std::size_t timing_interval() const;

    // The objects that a search has lately had to measure or rule out.
    double work() const { return recent_.evaluated + recent_.avoided; }

    void note_search(const SearchCosts& costs);

private:
    SearchCosts recent_;  // a moving average
    std::size_t searches_ = 0;
    double evaluated_ = 0;  // by all of them
};

}  // namespace metricidx::dcache
