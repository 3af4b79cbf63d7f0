// The memory that a part of the cache may take.
#pragma once

#include <algorithm>
#include <cassert>
#include <cstddef>

namespace metricidx::dcache {

class Budget {
public:
    // What is taken from this budget is taken from `whole` too, unless that is null.
    constexpr explicit Budget(Budget* whole = nullptr) : whole_(whole) {}

    std::size_t limit() const { return limit_; }
    std::size_t used() const { return used_; }
    void set_limit(std::size_t bytes) { limit_ = bytes; }

    std::size_t room() const {
        const std::size_t own = limit_ - std::min(used_, limit_);
        return whole_ != nullptr ? std::min(own, whole_->room()) : own;
    }

    // Takes nothing unless there is room for all.
    bool take(std::size_t bytes) {
        if (bytes > room()) {
            return false;
        }
        for (Budget* budget = this; budget != nullptr; budget = budget->whole_) {
            budget->used_ += bytes;
        }
        return true;
    }

    void give(std::size_t bytes) {
        for (Budget* budget = this; budget != nullptr; budget = budget->whole_) {
            assert(bytes <= budget->used_);
            budget->used_ -= bytes;
        }
    }

private:
    Budget* whole_;
    std::size_t limit_ = 0;
    std::size_t used_ = 0;
};

// What the allocator adds to each block of memory, on average.
inline constexpr std::size_t kAllocationOverhead = 16;

}  // namespace metricidx::dcache
