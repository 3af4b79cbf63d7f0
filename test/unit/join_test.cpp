// The similarity join against all pairs.
#include <gtest/gtest.h>

#include "join_host.hpp"
#include "scores.hpp"

namespace metricidx::test {
namespace {

// Rows come in families that differ in a few places, so that small radii find pairs.
std::vector<Side> make_rows(const Space& space, const Metric& metric, Random& random,
                            bool grouped) {
    std::vector<Side> rows;
    for (std::uint64_t number = 0; number < 200; ++number) {
        Random family(random.below(40));
        Item item = space.random(family);
        const Item other = space.random(random);
        for (std::size_t changes = random.below(4); changes > 0 && !item.empty() && !other.empty();
             --changes) {
            const std::size_t place = random.below(std::min(item.size(), other.size()));
            item[place] = other[place];
            if (metric.traits().counted == Counted::Edits && random.below(2) == 0) {
                item.erase(item.begin() + static_cast<std::ptrdiff_t>(random.below(item.size())));
            }
        }
        Buffer object;
        try {
            object = space.encode(metric, item);
        } catch (const Error&) {
            object = space.random_object(metric, random);  // such as a direction of zero
        }
        rows.push_back({number, object, grouped ? static_cast<std::uint32_t>(random.below(2)) : 0,
                        grouped ? random.below(50) : 0});
    }
    return rows;
}

void compare_with_all_pairs(const Space& space, const Metric& function, Random& random) {
    const bool grouped = random.below(2) == 0;
    const std::vector<Side> outer = make_rows(space, function.base(), random, grouped);
    const std::vector<Side> inner = make_rows(space, function.base(), random, grouped);
    std::multimap<double, Pairs::value_type> all;
    for (const Side& centre : outer) {
        const auto query = function.prepare(centre.object);
        for (const Side& row : inner) {
            if (row.group == centre.group && row.order >= centre.order) {
                all.emplace(query->distance(row.object, kInfinity),
                            std::pair(centre.number, row.number));
            }
        }
    }
    // Radii are distances that occur, to test the ends of ranges.
    for (const std::size_t rank : {0, 100, 250, 600, 3000}) {
        const double radius = std::next(all.begin(), static_cast<std::ptrdiff_t>(rank))->first;
        Pairs expected;
        for (auto pair = all.begin(); pair != all.upper_bound(radius); ++pair) {
            expected.insert(pair->second);
        }
        const Interval range = function.traits().range & Interval{-kInfinity, radius};
        const std::size_t memory = std::size_t{1} << (13 + 4 * random.below(3));
        EXPECT_EQ(by_join({function, range, memory, 1e6}, outer, inner), expected)
            << function.traits().name << " within " << radius;
    }
}

class JoinInEverySpace : public testing::TestWithParam<Space> {};

TEST_P(JoinInEverySpace, FindsAllPairsOnce) {
    Random random;
    compare_with_all_pairs(GetParam(), *GetParam().metric(), random);
}

INSTANTIATE_TEST_SUITE_P(, JoinInEverySpace, testing::ValuesIn(spaces()),
                         testing::PrintToStringParamName());

TEST(Join, FindsAllPairsByEveryScore) {
    Random random;
    for (const Space& space : spaces_with_scores()) {
        for (const std::unique_ptr<Metric>& score : scores_of(space)) {
            compare_with_all_pairs(space, random.below(2) == 0 ? *score : score->reversed(),
                                   random);
        }
    }
}

}  // namespace
}  // namespace metricidx::test
