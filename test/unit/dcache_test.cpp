// A cache that is far too small, under every policy, changes no answer.
#include "core/dfile/dfile.hpp"
#include "table.hpp"

namespace metricidx::test {
namespace {

using dcache::Policy;
using dcache::Selection;

class SmallCache : public testing::TestWithParam<std::tuple<Policy, Selection, std::size_t>> {
protected:
    void SetUp() override {
        const auto [policy, selection, bytes] = GetParam();
        dcache::configure({dcache::Mode::On, bytes, 12, selection, policy});
        counters = {};
    }

    void TearDown() override {
        EXPECT_GT(counters.dcache_pruned + counters.dcache_hits, 0U);
        EXPECT_LE(dcache::bytes_used(), std::get<2>(GetParam()));
        dcache::configure({});
        EXPECT_EQ(dcache::bytes_used(), 0U);
    }
};

class Reader final : public TableReader {
public:
    explicit Reader(const std::map<Tid, Table::Key>& rows) : rows_(rows) {}

    void rewind() override { at_ = rows_.begin(); }
    std::optional<Bytes> fetch(Tid tid) override { return rows_.at(tid); }

    std::optional<Row> next() override {
        if (at_ == rows_.end()) {
            return std::nullopt;
        }
        const auto& [tid, key] = *at_++;
        return Row{tid, key};
    }

private:
    const std::map<Tid, Table::Key>& rows_;
    std::map<Tid, Table::Key>::const_iterator at_;
};

TEST_P(SmallCache, ServesTheDFile) {
    for (const char* name : {"sequences", "point_sets", "l2_far"}) {
        Table table(space_named(name), methods()[0], 150);
        for (int round = 0; round < 40 && !HasFailure(); ++round) {
            const std::map<Tid, Table::Key> rows = table.live;
            Reader readers[] = {Reader(rows), Reader(rows)};
            Table::Cursor first(table, std::make_unique<DFile>(*table.metric, readers[0]));
            Table::Cursor second(table, std::make_unique<DFile>(*table.metric, readers[1]));
            first.fetch(5);
            second.fetch(10);
            first.fetch(round % 5 == 0 ? 1000 : 5);
            table.remove_random(0.02);
            table.insert_random(3);
            ASSERT_LE(dcache::bytes_used(), std::get<2>(GetParam()));
        }
    }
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

}  // namespace
}  // namespace metricidx::test
