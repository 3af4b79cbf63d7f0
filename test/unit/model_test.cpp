// Seeded workloads against brute force.
#include <list>

#include "core/index/builder.hpp"
#include "core/index/stats.hpp"
#include "scores.hpp"
#include "table.hpp"

namespace metricidx::test {
namespace {

// Cursors stay open across the changes, and are drained at the end.
void run_workload(Table& table, std::size_t batch) {
    for (int round = 0; round < 4 && !testing::Test::HasFailure(); ++round) {
        table.remove_random(round == 2 ? 0.95 : 0.3);
        std::list<Table::Cursor> cursors;
        for (int i = 0; i < 6; ++i) {
            cursors.emplace_back(table).fetch(table.random.below(20));
        }
        table.vacuum();
        table.insert_random(batch);
        for (Table::Cursor& cursor : cursors) {
            cursor.fetch(table.random.below(2) == 0 ? kAllRows : 40);
        }
        table.check();
    }
}

class EverySpace : public testing::TestWithParam<std::tuple<Variant, Space>> {};

TEST_P(EverySpace, MatchesBruteForce) {
    Table table(std::get<1>(GetParam()), std::get<0>(GetParam()), 400);
    run_workload(table, 200);
}

INSTANTIATE_TEST_SUITE_P(
    , EverySpace, testing::Combine(testing::ValuesIn(methods()), testing::ValuesIn(spaces())),
    [](const auto& test) {
        return std::get<0>(test.param).name + "_" + std::get<1>(test.param).name;
    });

TEST(Scores, MatchBruteForceOnEveryMethodAndMapping) {
    std::vector<Variant> all = methods();
    all.push_back({"spbtree_pivots", "spbtree", {.mapping = MappingChoice::Pivots}});
    all.push_back({"mtree_plain", "mtree", {.pivots = 0}});
    for (const Variant& variant : all) {
        for (const Space& space : spaces_with_scores()) {
            SCOPED_TRACE(variant.name + " on " + space.name);
            Table table(space, variant, 300);
            table.scores = scores_of(space);
            table.insert_random(200);
            for (int search = 0; search < 10 + 5 * std::ssize(table.scores) && !HasFailure();
                 ++search) {
                Table::Cursor(table).fetch(search % 4 == 0 ? kAllRows : 25);
            }
        }
    }
}

class EveryVariant : public testing::TestWithParam<Variant> {};

TEST_P(EveryVariant, MatchesBruteForceWhenBuilt) {
    Table table(space_named("words"), GetParam(), 4000);
    run_workload(table, 1000);
}

TEST_P(EveryVariant, MatchesBruteForceWhenGrownFromEmpty) {
    Table table(space_named("point_sets"), GetParam(), 0);
    run_workload(table, 1000);
}

// Nodes that a cursor has queued move to other parents, and change again after it has seen that.
TEST_P(EveryVariant, MatchesBruteForceWhenTheTreeGrowsBetweenFetches) {
    Table table(space_named("mixed_sizes"), GetParam(), 600);
    std::list<Table::Cursor> cursors;
    for (int i = 0; i < 12; ++i) {
        cursors.emplace_back(table);
    }
    for (int round = 0; round < 25; ++round) {
        for (Table::Cursor& cursor : cursors) {
            cursor.fetch(1 + table.random.below(20));
        }
        table.insert_random(150);
    }
    for (Table::Cursor& cursor : cursors) {
        EXPECT_FALSE(cursor.fetch(kAllRows));
    }
}

// Whenever an operation holds no lock, another process may do anything.
TEST_P(EveryVariant, MatchesBruteForceWhenInterleaved) {
    Table table(space_named("int8_sets"), GetParam(), 100);
    int batches = 0;
    bool vacuuming = false;
    const auto vacuum = [&] {
        if (!std::exchange(vacuuming, true)) {
            table.vacuum();
            vacuuming = false;
        }
    };
    table.store.meanwhile = [&] {
        const std::size_t dice = table.random.below(4000);
        if (dice < 12 && batches++ < 150) {
            table.insert_random(20);
        } else if (dice == 12 || dice == 13) {
            table.remove_random(0.5);
            vacuum();
        } else if (dice == 14) {
            Table::Cursor(table).fetch(30);
        }
    };
    for (int round = 0; round < 6 && !HasFailure(); ++round) {
        table.insert_random(150);
        Table::Cursor(table).fetch(100);
        table.remove_random(round == 3 ? 1 : 0.2);
        vacuum();
        table.check();
    }
    table.store.meanwhile = nullptr;
    table.check();
}

// Inserts `row` after a row at 100, which VACUUM replaces by one at `other` when the insertion is
// about to take its lock number `when`. Returns whether it got so far, and restores the index.
bool replace_during_insertion(Table& table, const Buffer& row, double other, int when) {
    const auto point = [&](double x) { return table.space.encode(*table.metric, Item(150, x)); };
    const auto saved = std::pair(table.store.pages, table.store.room);
    const Tid reused{1U << 30U | 1U};
    const auto replace = [&](double x) {
        vacuum(table.index, [&](Tid tid) { return tid == reused; });
        insert(table.index, reused, point(x));
    };
    replace(100);
    table.store.meanwhile = [&] { when-- == 0 ? replace(other) : void(); };
    insert(table.index, Tid{number(reused) + 1}, row);
    table.store.meanwhile = nullptr;
    EXPECT_NO_THROW(check(table.index, [](Tid, std::optional<Bytes>, Bytes) {}));
    std::tie(table.store.pages, table.store.room) = saved;
    return when < 0;
}

// The entry of a large object is only a reference, so a row that takes a dead row's TID and room
// can have the same entry. A split or an eviction must not place it by the dead row's distances.
TEST(ReusedTid, DoesNotMisleadASplit) {
    Table table(space_named("l2_wide"), {"", "mtree", {}}, 0);
    const Buffer origin = table.space.encode(*table.metric, Item(150, 0));
    while (collect_stats(table.index).height < 2) {
        for (int when = 0; replace_during_insertion(table, origin, 200, when);
             when += 1 + when / 4) {
        }
        table.insert(origin);
    }
}

// Rows are evicted once the root has all its neighbours. The last of those is at the origin.
TEST(ReusedTid, DoesNotMisleadAnEviction) {
    Table table(space_named("l2_wide"), {"", "dsacltree", {.arity = 4}}, 0);
    const Buffer origin = table.space.encode(*table.metric, Item(150, 0));
    while (collect_stats(table.index).leaf_pages + collect_stats(table.index).inner_pages < 4) {
        table.insert(table.space.encode(*table.metric, Item(150, 1e6)));
    }
    for (int rows = 0; rows < 60; ++rows) {
        for (int when = 0; replace_during_insertion(table, origin, -100, when); ++when) {
        }
        table.insert(origin);
    }
}

TEST_P(EveryVariant, TakesThousandsOfEqualValues) {
    Table table(space_named("words"), GetParam(), 50);
    const Buffer object = text_object(*table.metric, {'s', 'a', 'm', 'e'});
    for (int i = 0; i < 5000; ++i) {
        table.insert(object);
    }
    table.check();
    EXPECT_LE(collect_stats(table.index).height, 12U);
    EXPECT_FALSE(Table::Cursor(table).fetch(kAllRows));
}

TEST_P(EveryVariant, StaysShallowAndPrunesOnSortedInput) {
    Table table(space_named("l2_wide"), GetParam(), 0);
    const auto point = [&](double x) { return table.space.encode(*table.metric, Item(60, x)); };
    for (int i = 0; i < 6000; ++i) {
        table.insert(point(i));
    }
    EXPECT_LE(collect_stats(table.index).height, 33U);
    counters = {};
    IndexScan scan(table.index);
    scan.order_by(*table.metric, point(5000.25), Order::Nearest, false);
    EXPECT_EQ(table.live.at(scan.next().value().tid), point(5000));
    // Labels part the rows, and this search has no filter.
    EXPECT_LT(counters.distances, table.index.labels.count() > 0 ? 3000U : 1500U);
}

TEST_P(EveryVariant, ReusesTheSpaceOfDeletedRows) {
    Table table(space_named("sequences"), GetParam(), 600);
    std::size_t settled = 0;
    for (int round = 0; round < 6; ++round) {
        table.remove_random(0.9);
        table.vacuum();
        table.insert_random(600 - table.live.size());
        settled = round <= 1 ? table.store.size() : settled;
    }
    EXPECT_LE(table.store.size(), settled * 3 / 2);
    table.remove_random(1);
    table.vacuum();
    const IndexStats left = collect_stats(table.index);
    EXPECT_EQ(left.leaf_pages + left.inner_pages + left.object_pages + left.generations, 0U);
}

// Pages and distances stand in for time.
double work_of_searches(const Index& index, const Table& table) {
    counters = {};
    std::size_t row = 0;
    for (const auto& [tid, key] : table.live) {
        if (key && row++ % 100 == 0) {
            IndexScan scan(index);
            scan.order_by(*table.metric, *key, Order::Nearest, false);
            for (int i = 0; i < 10; ++i) {
                scan.next();
            }
        }
    }
    return static_cast<double>(counters.distances + 10 * counters.pages);
}

void expect_near_a_fresh_index(Table& table) {
    MemoryStore store;
    MemoryWorkspace workspace;
    const Index fresh{store, table.index.method, *table.metric, {}};
    Builder builder(fresh, workspace);
    for (const auto& [tid, key] : table.live) {
        builder.add(tid, key);
    }
    builder.finish();
    EXPECT_LE(table.store.size(), 2 * store.size());
    EXPECT_LE(work_of_searches(table.index, table), 3 * work_of_searches(fresh, table));
}

class Churn : public testing::TestWithParam<Variant> {};

TEST_P(Churn, LeavesAnIndexNearAFreshOne) {
    constexpr std::size_t kRows = 5000;
    Table table(space_named("point_sets"), GetParam(), 0);
    for (int round = 0; round <= 10; ++round) {
        table.remove_random(0.9);
        table.vacuum();
        while (table.live.size() < kRows) {
            Item item = table.space.random(table.random);
            const std::size_t size = item.size();
            item.resize(table.random.below(20) == 0 ? 10 * size : size);
            for (std::size_t i = item.size(); i-- > 0;) {
                item[i] = item[i % size] + 0.3 * round;
            }
            table.insert(table.space.encode(*table.metric, item));
        }
    }
    expect_near_a_fresh_index(table);
}

TEST_P(Churn, AndSoDoesLoadingInSortedOrder) {
    Table table(space_named("point_sets"), GetParam(), 0);
    std::vector<Item> items(5000);
    std::ranges::generate(items, [&] { return table.space.random(table.random); });
    std::ranges::sort(items);
    for (const Item& item : items) {
        table.insert(table.space.encode(*table.metric, item));
    }
    expect_near_a_fresh_index(table);
}

INSTANTIATE_TEST_SUITE_P(, Churn, testing::ValuesIn(methods()), testing::PrintToStringParamName());

TEST_P(EveryVariant, KeepsTheEpsilonGuarantee) {
    Table table(space_named("l1"), GetParam(), 2000);
    const Buffer centre = table.space.random_object(*table.metric, table.random);
    const auto query = table.metric->prepare(centre);
    std::multiset<double> exact;
    for (const auto& [tid, key] : table.live) {
        exact.insert(key ? query->distance(*key, kInfinity) : kInfinity);
    }
    IndexScan scan(table.index);
    scan.order_by(*table.metric, centre, Order::Nearest, false);
    scan.request().epsilon = 0.5;
    std::set<Tid> returned;
    for (const double best : exact) {
        const Hit hit = scan.next().value();
        ASSERT_TRUE(returned.insert(hit.tid).second);
        ASSERT_TRUE(best == kInfinity || hit.distance <= 1.5 * best);
    }
    EXPECT_FALSE(scan.next());
}

INSTANTIATE_TEST_SUITE_P(Default, EveryVariant, testing::ValuesIn(methods()),
                         testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(Option, EveryVariant, testing::ValuesIn(variants()),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace metricidx::test
