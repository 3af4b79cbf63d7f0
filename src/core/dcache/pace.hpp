// How fast the cache may learn a table, so that no single search feels it.
//
// Time is counted in cold passes: what reading and measuring the pages would take with no cache. A
// search may spend on learning a share of a cold pass, and most of what the sketches saved the last
// search. So learning speeds up as it goes, while no search takes much longer than a cold one.
#pragma once

#include <algorithm>
#include <cstddef>

namespace metricidx::dcache {

class Pace {
public:
    // Whether the table has been searched often and long enough that more searches are likely.
    bool worth_sampling() const { return passes_ >= kFewestPasses && spent_ >= kLeastSpent; }

    // A pass over the whole table that had no help.
    void note_pass(double nanoseconds, std::size_t pages) {
        const double each = nanoseconds / static_cast<double>(std::max<std::size_t>(pages, 1));
        // The first pass may have waited for the disk.
        cold_page_ = passes_ == 0 ? each : std::min(cold_page_, each);
        ++passes_;
        spent_ += nanoseconds;
    }

    // Grants a search its time, by the one before. An overrun is carried over, but no time that is
    // left.
    void begin_search() {
        const double granted = cold_page_ * (kShareOfPass * pages_ + kShareOfSavings * avoided_);
        remaining_ = std::min(remaining_, 0.0) + granted;
        pages_ = 0;
        avoided_ = 0;
    }

    // The search has dealt with a page, and its sketch avoided this share of the work.
    void note_page(double avoided) {
        ++pages_;
        avoided_ += avoided;
    }

    // Nanoseconds for a page of a cold pass.
    double cold_page() const { return cold_page_; }

    bool may_learn() const { return remaining_ > 0; }

    // The time of reading a page, measuring its rows and learning it.
    void note_learning(double nanoseconds) {
        remaining_ -= std::max(nanoseconds - cold_page_, kLeastLearning * cold_page_);
    }

private:
    static constexpr std::size_t kFewestPasses = 2;

    // Nanoseconds. Choosing a mapping takes a few milliseconds however small the table.
    static constexpr double kLeastSpent = 2e7;

    static constexpr double kShareOfPass = 0.2;
    static constexpr double kShareOfSavings = 0.9;  // the rest pays for bounding the rows

    // A page may be quicker than the average one, but learning it is never free.
    static constexpr double kLeastLearning = 0.05;

    std::size_t passes_ = 0;
    double spent_ = 0;  // nanoseconds, as are the next two
    double cold_page_ = 0;
    double remaining_ = 0;
    double pages_ = 0;
    double avoided_ = 0;
};

}  // namespace metricidx::dcache
