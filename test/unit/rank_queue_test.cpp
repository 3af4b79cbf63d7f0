#include "core/search/rank_queue.hpp"

#include <gtest/gtest.h>

#include <set>

#include "core/common/random.hpp"

namespace metricidx::test {
namespace {

TEST(TiedRankQueue, AgreesWithASortedSet) {
    Random random;
    TiedRankQueue queue;
    std::set<std::pair<double, std::uint64_t>> sorted;
    for (std::uint64_t item = 0; item < 5000; ++item) {
        if (sorted.empty() || random.below(2) == 0) {
            const double rank = static_cast<double>(random.below(item % 2 == 0 ? 8 : 400)) / 2 - 2;
            queue.push({rank, item});
            sorted.emplace(rank, item);
        } else {
            const std::uint64_t first = queue.top();
            ASSERT_EQ(queue.pop(), first);
            ASSERT_EQ(sorted.erase({sorted.begin()->first, first}), 1U);
        }
        ASSERT_EQ(queue.empty(), sorted.empty());
        ASSERT_EQ(queue.least(), sorted.empty() ? kInfinity : sorted.begin()->first);
    }
}

}  // namespace
}  // namespace metricidx::test
