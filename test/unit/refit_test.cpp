// Indexes that grow, and the refits that keep them good. Distances and pages stand in for time.
#include "core/index/refit.hpp"

#include <list>

#include "core/index/builder.hpp"
#include "core/index/stats.hpp"
#include "table.hpp"

namespace metricidx::test {
namespace {

constexpr std::size_t kRows = 12000;

double distances_of_searches(const Index& index, const Table& table) {
    counters = {};
    std::size_t row = 0;
    for (const auto& [tid, key] : table.live) {
        if (key && row++ % 100 == 0) {
            IndexScan scan(index, dcache::Use::None);
            scan.order_by(*table.metric, *key, Order::Nearest, false);
            for (int i = 0; i < 10; ++i) {
                scan.next();
            }
        }
    }
    return static_cast<double>(counters.distances);
}

double against_a_new_index(Table& table) {
    MemoryStore store;
    const Index fresh{store, table.index.method, *table.metric, table.index.options};
    Builder builder(fresh, table.workspace);
    for (const auto& [tid, key] : table.live) {
        builder.add(tid, key);
    }
    builder.finish();
    return distances_of_searches(table.index, table) / distances_of_searches(fresh, table);
}

Buffer point_at(Table& table, double time) {
    return table.space.encode(*table.metric, {time, table.random.unit(), table.random.unit()});
}

std::uint32_t rewrites_of(Table& table) {
    return Meta::read(table.store).refit.rewrites;
}

class Refit : public testing::TestWithParam<Variant> {};

TEST_P(Refit, MendsATimeSeries) {
    Table table(space_named("l1"), GetParam(), 0);
    for (std::size_t i = 0; i < kRows; ++i) {
        table.insert(point_at(table, static_cast<double>(i) / 1000));
    }
    table.vacuum();
    EXPECT_LE(against_a_new_index(table), 2);
    EXPECT_FALSE(collect_stats(table.index).reindex_advised);
    table.check();
}

TEST_P(Refit, MendsABackfill) {
    Table table(space_named("l1"), GetParam(), 0);
    for (std::size_t i = 0; i < kRows / 2; ++i) {
        table.insert(table.space.encode(*table.metric, {0, 0, 0}));
    }
    table.vacuum();
    table.remove_random(1);
    for (std::size_t i = 0; i < kRows / 2; ++i) {
        table.insert(point_at(table, table.random.unit()));
    }
    table.vacuum();
    EXPECT_LE(against_a_new_index(table), 2);
    table.check();
}

TEST_P(Refit, LeavesAloneWhatHasHardlyChanged) {
    Table table(space_named("words"), GetParam(), 5000);
    table.insert_random(100);
    table.vacuum();
    EXPECT_EQ(rewrites_of(table), 0U);
}

TEST_P(Refit, CanBeTurnedOff) {
    Variant variant = GetParam();
    variant.options.refit = RefitChoice::Off;
    Table table(space_named("words"), variant, 0);
    table.insert_random(3000);
    table.vacuum();
    EXPECT_EQ(rewrites_of(table), 0U);
    EXPECT_GT(table.refit(), 0U);
}

// The pages of the old trees are freed, and then used again.
TEST_P(Refit, DisturbsNoCursor) {
    Table table(space_named("mixed_sizes"), GetParam(), 0);
    table.insert_random(1200);
    std::list<Table::Cursor> cursors;
    for (int i = 0; i < 40; ++i) {
        cursors.emplace_back(table).fetch(table.random.below(700));
    }
    for (int round = 0; round < 2; ++round) {
        EXPECT_GT(table.refit(), 0U);
        table.insert_random(round == 0 ? 5000 : 500);
        for (Table::Cursor& cursor : cursors) {
            cursor.fetch(round == 0 ? table.random.below(100) : kAllRows);
        }
        table.remove_random(0.9);
    }
}

TEST_P(Refit, KeepsTheRowsThatArriveMeanwhile) {
    Table table(space_named("mixed_sizes"), GetParam(), 0);
    table.insert_random(1200);
    table.store.meanwhile = [&] {
        if (table.live.size() < 2000 && table.random.below(50) == 0) {
            table.insert_random(2);
        }
    };
    while (table.refit() == 0) {
    }
    table.store.meanwhile = nullptr;
    table.check();
    EXPECT_EQ(collect_stats(table.index).entries, table.live.size());
}

// What a failure leaves is also what a crash at that point leaves.
TEST_P(Refit, MayFailAnywhereAndLeaksNoPage) {
    Table table(space_named("mixed_sizes"), GetParam(), 0);
    table.insert_random(1100);
    const auto saved = std::pair(table.store.pages, table.store.room);
    for (long step = 0;; step += 1 + step / 12) {
        std::tie(table.store.pages, table.store.room) = saved;
        table.store.calls_before_fault = step;
        try {
            table.refit();
            table.store.calls_before_fault = -1;
            break;
        } catch (const InjectedFault&) {
            table.check();
        }
        if (Meta::read(table.store).refit.unfinished != 0) {
            table.vacuum();
            const auto nodes = std::ranges::count_if(table.store.pages, [](const PageImage& page) {
                return load<PageHeader>(page.data()).kind == PageKind::Node;
            });
            const IndexStats stats = collect_stats(table.index);
            ASSERT_EQ(nodes, stats.leaf_pages + stats.inner_pages);
        }
    }
    EXPECT_EQ(rewrites_of(table), 1U);
}

// As when the temporary files of a refit do not fit on the disk.
TEST_P(Refit, ThatKeepsFailingBlocksNeitherVacuumNorLaterRefits) {
    MemoryWorkspace full;
    full.disk_is_full = true;
    Table table(space_named("words"), GetParam(), 0);
    table.insert_random(3000);
    for (std::size_t attempt = 0; attempt < Meta::kMaxGenerations + 2; ++attempt) {
        EXPECT_THROW(refit_for_vacuum(table.index, full), InjectedFault);
        table.insert_random(2);
        EXPECT_NO_THROW(refit_for_vacuum(table.index, full));
    }
    EXPECT_GT(table.refit(), 0U);
    EXPECT_LE(Meta::read(table.store).generations().size(), 2U);
    table.check();
}

class LongOrderedScan : public testing::TestWithParam<Variant> {};

// Each pass finds eight times the rows of the last, however little memory there is.
TEST_P(LongOrderedScan, TakesFewPasses) {
    Table table(space_named("l1"), GetParam(), kRows);
    counters = {};
    IndexScan scan(table.index, dcache::Use::None);
    const Buffer centre = table.space.random_object(*table.metric, table.random);
    scan.order_by(*table.metric, centre, Order::Nearest, false);
    scan.request().memory = 4096;
    scan.request().files = &table.workspace;
    std::size_t rows = 0;
    while (scan.next()) {
        ++rows;
    }
    EXPECT_EQ(rows, kRows);
    EXPECT_LE(counters.distances, 5 * kRows);
    EXPECT_LE(counters.pages, 6 * table.store.size());
}

INSTANTIATE_TEST_SUITE_P(, LongOrderedScan, testing::ValuesIn(methods()),
                         testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(, Refit, testing::ValuesIn(methods()), testing::PrintToStringParamName());

}  // namespace
}  // namespace metricidx::test
