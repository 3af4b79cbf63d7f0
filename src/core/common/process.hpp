// State that belongs to the process. A backend has one thread, so none of it is synchronised.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>

#include "core/common/error.hpp"

namespace metricidx {

struct Counters {
    std::uint64_t distances = 0;
    std::uint64_t pages = 0;  // of indexes
    std::uint64_t dcache_hits = 0;
    std::uint64_t dcache_pruned = 0;
    std::uint64_t index_replays = 0;

    // How D-files have dealt with the pages of their tables.
    std::uint64_t pages_read = 0;
    std::uint64_t pages_bounded = 0;
    std::uint64_t pages_replayed = 0;
    std::uint64_t pages_learned = 0;
};

inline Counters counters;

// Throws if the host wants the current work to stop.
inline void (*interrupt_hook)() = nullptr;

// Every loop whose length depends on the data calls this, with no page locked.
inline void poll_interrupts() {
    if (interrupt_hook != nullptr) {
        interrupt_hook();
    }
}

// Polls once for so much work, counted in steps of about a nanosecond or a few. Work that is short
// enough to run under a page's lock never gets that far.
class PollTimer {
public:
    void add(std::size_t steps) {
        steps_ += steps;
        if (steps_ >= kStepsPerPoll) [[unlikely]] {
            steps_ = 0;
            poll_interrupts();
        }
    }

private:
    static constexpr std::size_t kStepsPerPoll = 1U << 20U;

    std::size_t steps_ = 0;
};

// Sorts a range that may be very long.
template <typename Range, typename Less = std::less<>>
void sort_interruptibly(Range&& range, Less less = {}) {
    constexpr std::size_t kShort = 4096;
    if (range.size() <= kShort) {
        std::sort(range.begin(), range.end(), less);
        return;
    }
    PollTimer timer;
    std::sort(range.begin(), range.end(), [&](const auto& a, const auto& b) {
        timer.add(1);
        return less(a, b);
    });
}

// Shows the user a problem that does not stop the work.
inline void (*warning_hook)(const Error&) = nullptr;

inline void warn(const Error& problem) {
    if (warning_hook != nullptr) {
        warning_hook(problem);
    }
}

}  // namespace metricidx
