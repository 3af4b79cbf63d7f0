#include "core/search/rank_queue.hpp"

#include <gtest/gtest.h>

#include <set>

#include "core/common/random.hpp"

namespace metricidx::test {
namespace {

TEST(RankQueue, AgreesWithASortedSet) {
    Random random;
    RankQueue queue(8);
    std::set<std::pair<double, std::uint64_t>> sorted;
    for (std::uint64_t item = 0; item < 5000; ++item) {
        if (sorted.empty() || random.below(2) == 0) {
            const double rank = static_cast<double>(random.below(28)) / 2 - 2;
            queue.push({rank, item});
            sorted.emplace(rank, item);
        } else {
            const Ranked first = queue.pop();
            ASSERT_EQ(first.rank, sorted.begin()->first);
            ASSERT_EQ(sorted.erase({first.rank, first.item}), 1U);
        }
        ASSERT_EQ(queue.size(), sorted.size());
        ASSERT_EQ(queue.least(), sorted.empty() ? kInfinity : sorted.begin()->first);
    }
}

}  // namespace
}  // namespace metricidx::test
