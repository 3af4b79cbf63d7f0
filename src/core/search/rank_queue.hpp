// A priority queue that gives the lowest rank first.
#pragma once

#include <algorithm>
#include <cstdint>
#include <queue>
#include <vector>

#include "core/common/interval.hpp"

namespace metricidx {

struct Ranked {
    double rank;
    std::uint64_t item;

    // Heaps put the greatest on top: the lowest rank, and among equals the greatest item.
    bool operator<(const Ranked& other) const {
        return rank > other.rank || (rank == other.rank && item < other.item);
    }
};

class RankQueue {
public:
    // Whole ranks from 0 to `stacked` - 1 get a stack each, which is quicker than the heap. Among
    // those the latest item comes first, not the greatest.
    explicit RankQueue(std::size_t stacked = 0) : stacked_(stacked), lowest_(stacked) {}

    std::size_t size() const { return size_; }
    bool empty() const { return size_ == 0; }
    double least() const { return empty() ? kInfinity : top().rank; }

    Ranked top() const {
        return on_stack() ? Ranked{static_cast<double>(lowest_), stacks_[lowest_].back()}
                          : heap_.top();
    }

    void push(Ranked entry) {
        ++size_;
        const std::size_t whole = entry.rank >= 0 && entry.rank < static_cast<double>(stacked_)
                                      ? static_cast<std::size_t>(entry.rank)
                                      : stacked_;
        if (whole == stacked_ || static_cast<double>(whole) != entry.rank) {
            heap_.push(entry);
            return;
        }
        stacks_.resize(std::max(stacks_.size(), whole + 1));
        stacks_[whole].push_back(entry.item);
        lowest_ = std::min(lowest_, whole);
    }

    Ranked pop() {
        const Ranked entry = top();
        --size_;
        if (!on_stack()) {
            heap_.pop();
            return entry;
        }
        stacks_[lowest_].pop_back();
        while (lowest_ < stacked_ && stacks_[lowest_].empty()) {
            lowest_ = lowest_ + 1 < stacks_.size() ? lowest_ + 1 : stacked_;
        }
        return entry;
    }

private:
    bool on_stack() const {
        return lowest_ < stacked_ &&
               (heap_.empty() || static_cast<double>(lowest_) <= heap_.top().rank);
    }

    std::size_t size_ = 0;
    std::size_t stacked_;
    std::size_t lowest_;  // the first stack that is not empty, or `stacked_`
    std::vector<std::vector<std::uint64_t>> stacks_;
    std::priority_queue<Ranked> heap_;
};

}  // namespace metricidx
