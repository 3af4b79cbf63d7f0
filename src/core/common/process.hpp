// State that belongs to the process. A backend has one thread, so none of it is synchronised.
#pragma once

#include <cstdint>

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

// Shows the user a problem that does not stop the work.
inline void (*warning_hook)(const Error&) = nullptr;

inline void warn(const Error& problem) {
    if (warning_hook != nullptr) {
        warning_hook(problem);
    }
}

}  // namespace metricidx
