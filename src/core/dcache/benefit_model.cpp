#include "core/dcache/benefit_model.hpp"

#include <algorithm>
#include <bit>

namespace metricidx::dcache {
namespace {

// A look-up takes this many nanoseconds, and one more for so many bytes that it hashes.
constexpr double kLookupCost = 100;
constexpr double kBytesPerNanosecond = 12;

// Pivots pay if they save this many times what the look-ups cost.
constexpr double kLeastReturn = 2;

// A distance that costs this many look-ups is worth trying pivots on, and one that costs that many
// makes them too cheap to matter. An index has taken the easy pruning, so it has less to gain.
constexpr double kLookupsToTry = 5;
constexpr double kLookupsForAnyScan = 20;
constexpr double kLookupsForAnyIndex = 100;

// In every cycle of searches, a scan tries pivots for the first few, and pins a few.
constexpr std::size_t kCycle = 512;
constexpr std::size_t kSearchesToTry = 16;
constexpr std::size_t kSearchesPerPin = 8;
constexpr std::size_t kPinsPerCycle = 6;

// A pivot is measured in full. A scan may measure a few, and one more for so many rows. An index
// may spend a share of what pivots have been saving, and a sliver of its work.
constexpr double kFewestScanPivots = 16;
constexpr double kRowsPerScanPivot = 300;
constexpr double kAvoidedPerIndexPivot = 6;
constexpr double kRowsPerIndexPivot = 150;

// A test of the axioms takes up to about 8,000 distances or half a second.
constexpr double kEvaluationsBeforeTest = 32000;
constexpr double kNanosecondsBeforeTest = 2e9;

constexpr double kTimingsPerSearch = 64;
constexpr double kShortestTimingInterval = 32;

// The moving average is over about this many searches.
constexpr std::size_t kSearchesAveraged = 8;

}  // namespace

std::size_t BenefitModel::pivots(Use use, const CostGuess& guess, std::size_t most) const {
    const bool timed = recent_.timed > 0;
    const double cost = timed ? recent_.nanoseconds / recent_.timed : guess.under_cutoff;
    const double size = timed ? recent_.bytes / recent_.timed : guess.size;
    const double lookup = kLookupCost + size / kBytesPerNanosecond;
    const bool worth_trying = cost > kLookupsToTry * lookup;
    if (use == Use::Repeat) {
        return worth_trying ? 1 : 0;  // the centre's own distances are all that it needs
    }
    const bool scan = use == Use::Scan;
    const bool paying = recent_.avoided * cost > kLeastReturn * work() * lookup;
    const bool trying = scan && worth_trying && searches_ % kCycle < kSearchesToTry;
    const bool harmless = cost >= (scan ? kLookupsForAnyScan : kLookupsForAnyIndex) * lookup;
    if (!paying && !trying && !harmless) {
        return 0;
    }
    double affordable = kFewestScanPivots + work() / kRowsPerScanPivot;
    if (!scan) {
        affordable = (recent_.avoided / kAvoidedPerIndexPivot + work() / kRowsPerIndexPivot) *
                     std::min(cost / guess.in_full, 1.0);
    }
    return std::clamp<std::size_t>(static_cast<std::size_t>(affordable), 1, most);
}

bool BenefitModel::may_pin() const {
    return searches_ % kSearchesPerPin == kSearchesPerPin - 1 &&
           searches_ % kCycle < kPinsPerCycle * kSearchesPerPin;
}

bool BenefitModel::may_test() const {
    const double cost = recent_.timed > 0 ? recent_.nanoseconds / recent_.timed : 0;
    return evaluated_ >= kEvaluationsBeforeTest || evaluated_ * cost >= kNanosecondsBeforeTest;
}

std::size_t BenefitModel::timing_interval() const {
    return std::bit_floor(static_cast<std::size_t>(
        std::max(recent_.evaluated / kTimingsPerSearch, kShortestTimingInterval)));
}

void BenefitModel::note_search(const SearchCosts& costs) {
    if (costs.evaluated + costs.avoided == 0) {
        return;  // a replay has served it
    }
    ++searches_;
    evaluated_ += costs.evaluated;
    const double share = 1.0 / static_cast<double>(std::min(searches_, kSearchesAveraged));
    for (const auto field : {&SearchCosts::evaluated, &SearchCosts::avoided, &SearchCosts::timed,
                             &SearchCosts::nanoseconds, &SearchCosts::bytes}) {
        recent_.*field += (costs.*field - recent_.*field) * share;
    }
}

}  // namespace metricidx::dcache
