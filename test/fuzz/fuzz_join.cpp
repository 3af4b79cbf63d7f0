// A self-join of any strings finds the pairs that the naive edit distance does.
#include <cstdlib>

#include "join_host.hpp"
#include "spaces.hpp"

// The first bytes choose the radius and the memory. Every byte below 32 ends a string, and gives
// its row's group and order.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace metricidx;
    using namespace metricidx::test;
    constexpr std::size_t kMostRows = 150;
    if (size < 2) {
        return 0;
    }
    const Space& space = space_named("words");
    const auto metric = space.metric();
    std::vector<Item> items(1);
    std::vector<Side> rows;
    for (const Byte byte : Bytes(data + 2, size - 2)) {
        if (byte >= ' ') {
            items.back().push_back(byte);
        } else if (rows.size() < kMostRows) {
            rows.push_back(
                {rows.size(), space.encode(*metric, items.back()), byte % 2U, byte / 2U});
            items.emplace_back();
        }
    }
    const double radius = data[0] % 8;
    Pairs expected;
    for (const Side& a : rows) {
        for (const Side& b : rows) {
            if (a.group == b.group && a.order <= b.order &&
                space.naive(items[a.number], items[b.number]) <= radius) {
                expected.emplace(a.number, b.number);
            }
        }
    }
    const std::size_t memory = std::size_t{1} << (9U + data[1] % 12U);
    if (by_join({*metric, {0, radius}, memory, 1e6}, rows, rows) != expected) {
        std::abort();
    }
    return 0;
}
