// Judges, for Mode::Auto, whether the cache pays for one metric in one kind of use.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>

namespace metricidx::dcache {

enum class Use { Index, Insertion, Scan, None };

// What one search did.
struct SearchCosts {
    double evaluated = 0;
    double avoided = 0;
    double timed = 0;  // of the evaluations
    double nanoseconds = 0;
    double bytes = 0;  // of the objects that were timed
};

class BenefitModel {
public:
    // The pivots that the next search may measure, or 0 if it should not use the cache. Beside an
    // index, which has taken the easy pruning, pivots are held to a sliver of the work plus a share
    // of what they have been saving. A pivot is measured in full, without a cutoff. A scan has more
    // to gain.
    std::size_t pivots(Use use, double full_cost, double guessed_cost, double size,
                       std::size_t most) const {
        const double cost = recent_.timed > 0 ? recent_.nanoseconds / recent_.timed : guessed_cost;
        const double lookup = 100 + (recent_.timed > 0 ? recent_.bytes / recent_.timed : size) / 12;
        const double work = recent_.evaluated + recent_.avoided;
        const bool paying = recent_.avoided * cost > 2 * work * lookup;
        const bool hopeful = use == Use::Scan && searches_ % kRetry < kTrial && cost > 5 * lookup;
        if (!paying && !hopeful && cost < (use == Use::Scan ? 20 : 100) * lookup) {
            return 0;
        }
        const double affordable =
            use == Use::Scan ? work / 300 + 16
                             : (recent_.avoided / 6 + work / 150) * std::min(cost / full_cost, 1.0);
        return std::clamp<std::size_t>(static_cast<std::size_t>(affordable), 1, most);
    }

    // A scan that goes without cutoffs, to make a pinned pivot, costs as much as several others. So
    // only a connection that keeps searching does that, and only now and then.
    bool may_invest() const {
        return searches_ % kInvestEvery == kInvestEvery - 1 &&
               searches_ % kRetry < kInvestments * kInvestEvery;
    }

    // One in this many evaluations is timed: a power of two. The clock can be as slow as a kernel.
    std::size_t timing_interval() const {
        return std::bit_floor(static_cast<std::size_t>(std::max(recent_.evaluated / 64, 32.0)));
    }

    void close(const SearchCosts& costs) {
        const double share = ++searches_ < 8 ? 1.0 / static_cast<double>(searches_) : 0.125;
        for (const auto field :
             {&SearchCosts::evaluated, &SearchCosts::avoided, &SearchCosts::timed,
              &SearchCosts::nanoseconds, &SearchCosts::bytes}) {
            recent_.*field += (costs.*field - recent_.*field) * share;
        }
    }

private:
    static constexpr std::size_t kInvestEvery = 8;
    static constexpr std::size_t kInvestments = 6;
    static constexpr std::size_t kTrial = 16;
    static constexpr std::size_t kRetry = 512;

    SearchCosts recent_;  // a moving average
    std::size_t searches_ = 0;
};

}  // namespace metricidx::dcache
