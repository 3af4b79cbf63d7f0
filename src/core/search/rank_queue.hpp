// Priority queues that give the lowest rank first.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <queue>
#include <vector>

#include "core/common/interval.hpp"
#include "core/common/random.hpp"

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
    std::size_t size() const { return heap_.size(); }
    bool empty() const { return heap_.empty(); }
    double least() const { return empty() ? kInfinity : top().rank; }
    Ranked top() const { return heap_.top(); }
    void push(Ranked entry) { heap_.push(entry); }

    Ranked pop() {
        const Ranked entry = top();
        heap_.pop();
        return entry;
    }

private:
    std::priority_queue<Ranked> heap_;
};

// For ranks that often tie, as bounds from counts do. Items of one rank share a stack, and only the
// stacks are in a heap. Its memory grows with all the items that it has ever held.
class TiedRankQueue {
public:
    bool empty() const { return stacks_.empty(); }
    double least() const { return stacks_.least(); }

    // Among equals, mostly the latest.
    std::uint64_t top() const { return links_[top_of(stacks_.top().item)].item; }

    void push(Ranked entry) {
        const auto link = static_cast<std::uint32_t>(links_.size());
        Recent& recent = recent_for(entry.rank);
        if (recent.rank == entry.rank) {
            links_.push_back({entry.item, top_of(recent.bottom)});
            links_[recent.bottom].next = link;
        } else {
            links_.push_back({entry.item, link});
            stacks_.push({entry.rank, link});
            recent = {entry.rank, link};
        }
    }

    std::uint64_t pop() {
        const Ranked stack = stacks_.top();
        const std::uint32_t top = top_of(stack.item);
        if (top != stack.item) {
            links_[stack.item].next = links_[top].next;
        } else {
            stacks_.pop();
            if (Recent& recent = recent_for(stack.rank); recent.bottom == top) {
                recent = {};
            }
        }
        return links_[top].item;
    }

private:
    // A stack is a ring, named by its bottom link, whose next is the top.
    struct Link {
        std::uint64_t item;
        std::uint32_t next;
    };

    // The stack that a rank went to last. Ranks that share a place only make more stacks.
    struct Recent {
        double rank = std::numeric_limits<double>::quiet_NaN();
        std::uint32_t bottom = 0;
    };

    static constexpr unsigned kPlaceBits = 7;

    std::uint32_t top_of(std::uint64_t bottom) const { return links_[bottom].next; }

    Recent& recent_for(double rank) {
        return recent_[scramble(std::bit_cast<std::uint64_t>(rank)) >> (64 - kPlaceBits)];
    }

    RankQueue stacks_;
    std::vector<Link> links_;
    std::array<Recent, 1U << kPlaceBits> recent_{};
};

}  // namespace metricidx
