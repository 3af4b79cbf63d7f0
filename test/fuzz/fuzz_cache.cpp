// No sequence of searches and changes makes the cache give a wrong answer.
#include "bare_table.hpp"

// The first bytes choose the space and the cache's size. Each further one is a step and its
// argument.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace metricidx;
    using namespace metricidx::test;
    constexpr std::size_t kMostSteps = 60;
    constexpr std::size_t kRows = 80;
    GTEST_FLAG_SET(break_on_failure, true);
    if (size < 2) {
        return 0;
    }
    const CacheOn cache(std::size_t{1} << (16U + data[1] % 8U));
    BareTable bare(spaces()[data[0] % spaces().size()], methods()[0], kRows);
    for (const Byte step : Bytes(data + 2, std::min(size - 2, kMostSteps))) {
        const unsigned argument = step / 8U;
        switch (step % 8U) {
            case 0:
                bare.insert(argument);
                break;
            case 1:
                bare.change_visibility(argument / 64.0);
                break;
            case 2:
                bare.heap.prune(bare.table.live);
                break;
            case 3:
                BareSearch(bare, argument).cursor.fetch(kAllRows);
                break;
            default:
                BareSearch(bare, argument).cursor.fetch(step % 8U);
        }
    }
    return 0;
}
