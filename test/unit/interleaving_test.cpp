// Scans that are read to their end, with insertions and VACUUM between any two page reads.
#include "table.hpp"

namespace metricidx::test {
namespace {

class Interleaving : public testing::TestWithParam<std::tuple<Variant, std::uint64_t>> {};

// Whole-number distances let a scan take a row's distance from bounds that meet, so a bound that a
// writer has outdated shows as a wrong distance or a repeated row. Rows move most when VACUUM has
// left places in small nodes, and a run of similar rows then arrives.
TEST_P(Interleaving, ScansReturnEachRowOnceAndInOrder) {
    constexpr int kRounds = 25;
    constexpr std::size_t kRowsPerRound = 1500;
    constexpr std::size_t kRowsPerRun = 150;
    constexpr std::size_t kPagesPerRun = 6;
    constexpr std::size_t kPagesPerVacuum = 100;
    const auto [variant, seed] = GetParam();
    Table table(space_named("words"), variant, 0, seed);
    const auto insert_run = [&] {
        const Item stem = table.space.random(table.random);
        for (std::size_t i = 0; i < kRowsPerRun; ++i) {
            Item word = table.space.random(table.random);
            word.resize(word.size() / 2);
            word.insert(word.end(), stem.begin(), stem.end());
            table.insert(table.space.encode(*table.metric, word));
        }
    };
    table.insert_random(kRowsPerRound);
    for (int round = 0; round < kRounds && !HasFailure(); ++round) {
        table.remove_random(0.3);
        table.vacuum();
        table.remove_random(0.1);
        const std::size_t most_rows = table.live.size() + kRowsPerRound;
        Table::Cursor cursor(table, Order::Nearest);
        table.store.meanwhile = [&] {
            if (table.live.size() < most_rows && table.random.below(kPagesPerRun) == 0) {
                insert_run();
            }
            if (table.random.below(kPagesPerVacuum) == 0) {
                table.vacuum();
            }
        };
        EXPECT_FALSE(cursor.fetch(kAllRows));
        table.store.meanwhile = nullptr;
    }
    table.check();
}

INSTANTIATE_TEST_SUITE_P(, Interleaving,
                         testing::Combine(testing::ValuesIn(methods()), testing::Values(1, 10)),
                         [](const auto& test) {
                             return std::get<0>(test.param).name + "_" +
                                    std::to_string(std::get<1>(test.param));
                         });

}  // namespace
}  // namespace metricidx::test
