// The cache changes no answer, whatever its size and whatever happens to the table.
#include "bare_table.hpp"
#include "core/dcache/pivot_cache.hpp"
#include "scores.hpp"

namespace metricidx::test {
namespace {

constexpr std::size_t kRoomy = 8U << 20U;

// A few requests come again and again, and the others once.
std::uint64_t any_request(Random& random) {
    return random.below(3) == 0 ? 10 + random.below(1000000) : random.below(5);
}

void search_while_changing(BareTable& bare, int rounds, bool by_pages) {
    Random& random = bare.table.random;
    for (int round = 0; round < rounds && !testing::Test::HasFailure(); ++round) {
        {
            BareSearch first(bare, any_request(random), by_pages);
            first.cursor.fetch(1 + random.below(12));
            if (random.below(3) == 0) {
                bare.insert(random.below(3));
                bare.change_visibility(0.01);
                BareSearch(bare, any_request(random), by_pages).cursor.fetch(10);
            }
            first.cursor.fetch(random.below(6) == 0 ? kAllRows : random.below(5));
        }
        if (random.below(4) == 0) {
            bare.change_visibility(random.below(5) == 0 ? 0.5 : 0.02);
        }
        if (random.below(8) == 0) {
            bare.heap.prune(bare.table.live);
            bare.insert(random.below(30));
        }
    }
}

TEST(PagedDFile, AgreesWithBruteForceInEverySpace) {
    for (const Space& space : spaces()) {
        SCOPED_TRACE(space.name);
        const CacheOn cache(kRoomy);
        BareTable bare(space, methods()[0], 200);
        search_while_changing(bare, 80, true);
        EXPECT_GT(counters.pages_replayed, 0U);
        EXPECT_GT(counters.pages_bounded, 0U);
    }
}

TEST(PagedDFile, AgreesWithBruteForceOnScores) {
    for (const Space& space : spaces_with_scores()) {
        SCOPED_TRACE(space.name);
        const CacheOn cache(kRoomy);
        BareTable bare(space, methods()[0], 200);
        bare.table.scores = scores_of(space);
        search_while_changing(bare, 80, true);
        search_while_changing(bare, 10, false);
        EXPECT_GT(counters.pages_replayed, 0U);
        EXPECT_GT(counters.pages_bounded, 0U);
    }
}

TEST(PagedDFile, ReadsOnlyTheChangedPage) {
    const CacheOn cache(kRoomy);
    BareTable bare(space_named("point_sets"), methods()[0], 10 * MemoryHeap::kRowsPerPage - 1);
    const auto work_of = [&](std::uint64_t centre) {
        counters = {};
        MemoryHeap::Reader reader(bare.heap, bare.table.live, true);
        DFile file(*bare.table.metric, reader);
        Random random(100 + centre);  // the lowest seeds give rows of the table
        file.order_by(*bare.table.metric,
                      bare.table.space.random_object(*bare.table.metric, random), Order::Nearest,
                      false);
        file.request().expected = 1;
        file.next();
        return std::array{counters.pages_read, counters.pages_bounded, counters.pages_replayed};
    };
    using Pages = std::array<std::uint64_t, 3>;
    EXPECT_EQ(work_of(1), (Pages{10, 0, 0}));  // samples the rows
    EXPECT_EQ(work_of(2), (Pages{10, 0, 0}));  // sketches them
    EXPECT_EQ(work_of(3), (Pages{0, 10, 0}));
    EXPECT_EQ(work_of(3), (Pages{0, 0, 10}));
    EXPECT_EQ(counters.distances, 0U);
    bare.insert(1);
    EXPECT_EQ(work_of(3), (Pages{1, 0, 9}));
    EXPECT_EQ(work_of(4), (Pages{0, 10, 0}));
}

TEST(PagedDFile, GainsInProportionIfTheTableDoesNotFit) {
    const CacheOn cache(32U << 10U);
    BareTable bare(space_named("words"), methods()[0], 100 * MemoryHeap::kRowsPerPage);
    for (std::uint64_t request = 0; request < 25; ++request) {
        if (request == 10) {
            counters = {};
        }
        BareSearch(bare, request).cursor.fetch(kAllRows);
    }
    EXPECT_GT(counters.pages_bounded, 0U);
    EXPECT_GT(counters.pages_read, 0U);
    EXPECT_EQ(counters.pages_learned, 0U);  // no sketch has displaced another
}

std::unique_ptr<Scan> replayable_scan(Table& table) {
    return std::make_unique<IndexScan>(table.index, dcache::Use::Index, Fingerprint{});
}

TEST(IndexReplay, AgreesWithBruteForceBesideWriters) {
    for (const Variant& variant : methods()) {
        for (const char* name : {"words", "point_sets"}) {
            SCOPED_TRACE(variant.name + " " + name);
            const CacheOn cache(kRoomy);
            Table table(space_named(name), variant, 400);
            Random& random = table.random;
            for (int round = 0; round < 150 && !HasFailure(); ++round) {
                {
                    Table::Cursor cursor(table, replayable_scan(table), Random(random.below(6)));
                    cursor.fetch(1 + random.below(12));
                    table.insert_random(random.below(8) == 0 ? 10 : 0);
                    cursor.fetch(random.below(6) == 0 ? kAllRows : random.below(5));
                }
                if (random.below(12) == 0) {
                    table.remove_random(0.1);
                    table.vacuum();
                    table.insert_random(30);
                }
            }
            EXPECT_GT(counters.index_replays, 10U);
        }
    }
}

class SmallCache : public testing::TestWithParam<std::tuple<Policy, Selection, std::size_t>> {
protected:
    void TearDown() override { EXPECT_GT(counters.dcache_pruned + counters.dcache_hits, 0U); }

private:
    CacheOn cache_{std::get<2>(GetParam()), std::get<1>(GetParam()), std::get<0>(GetParam())};
};

TEST_P(SmallCache, ServesTheDFile) {
    for (const char* name : {"sequences", "point_sets", "l2_far"}) {
        BareTable bare(space_named(name), methods()[0], 150);
        search_while_changing(bare, 25, false);
    }
    BareTable by_function(space_named("point_sets"), {"spbtree_user", "spbtree", {}}, 150);
    search_while_changing(by_function, 50, true);
    EXPECT_GT(counters.pages_bounded, 0U);
}

TEST_P(SmallCache, ServesTheIndexes) {
    for (const Variant& variant : methods()) {
        Table table(space_named("point_sets"), variant, 300);
        for (int round = 0; round < 30 && !HasFailure(); ++round) {
            Table::Cursor cursor(table);
            cursor.fetch(5);
            table.insert_random(15);
            cursor.fetch(30);
        }
        table.check();
    }
}

INSTANTIATE_TEST_SUITE_P(, SmallCache,
                         testing::Combine(testing::Values(Policy::Obsolete,
                                                          Policy::ObsoletePercentile, Policy::Lru,
                                                          Policy::Smallest),
                                          testing::Values(Selection::Recent, Selection::Internal),
                                          testing::Values(20000, 60000)));

// The distances that one object keeps, when it has room for ten and is offered these and then one
// more. The distances of other objects have been spread evenly from 0 to 100.
std::multiset<double> kept_by(Policy policy, int percentile, double last) {
    dcache::Budget budget;
    budget.set_limit(kRoomy);
    dcache::PivotCache cache({.pivots = 20, .policy = policy, .percentile = percentile}, budget);
    const Buffer centre(1);
    std::vector<dcache::PivotId> pivots;
    for (std::uint64_t i = 0; i < 11; ++i) {
        pivots.push_back(cache.add_pivot({i, 1}, centre, false));
    }
    Random random;
    for (int i = 0; i < 20000; ++i) {
        cache.store({0, 2}, {pivots[0], 1, 100 * random.unit()});
    }
    const Fingerprint object{1, 2};
    const double distances[] = {30, 5, 15, 45, 60, 70, 80, 90, 95, 99};
    for (std::size_t i = 0; i < std::size(distances); ++i) {
        cache.store(object, {pivots[i], 1, distances[i]});
    }
    budget.set_limit(budget.used());
    cache.store(object, {pivots[10], 1, last});
    std::multiset<double> kept;
    for (const dcache::Slot& slot : cache.find(object)->slots()) {
        kept.insert(double{slot.distance});
    }
    return kept;
}

TEST(Policies, GiveUpDifferentDistances) {
    using Kept = std::multiset<double>;
    EXPECT_EQ(kept_by(Policy::Obsolete, 50, 20), (Kept{5, 15, 20, 45, 60, 70, 80, 90, 95, 99}));
    EXPECT_EQ(kept_by(Policy::Smallest, 50, 20), (Kept{15, 20, 30, 45, 60, 70, 80, 90, 95, 99}));
    EXPECT_EQ(kept_by(Policy::ObsoletePercentile, 50, 20),
              (Kept{5, 15, 20, 30, 60, 70, 80, 90, 95, 99}));
    EXPECT_EQ(kept_by(Policy::ObsoletePercentile, 80, 20),
              (Kept{5, 15, 20, 30, 45, 60, 70, 90, 95, 99}));
    // A distance at the percentile itself is refused.
    EXPECT_EQ(kept_by(Policy::ObsoletePercentile, 50, 50),
              (Kept{5, 15, 30, 45, 60, 70, 80, 90, 95, 99}));
}

}  // namespace
}  // namespace metricidx::test
