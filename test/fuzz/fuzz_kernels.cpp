// Kernels take any bytes without a crash, and edit distance agrees with the naive one.
#include <cstdlib>

#include "spaces.hpp"

using namespace metricidx;

namespace {

void require(bool holds) {
    if (!holds) {
        std::abort();
    }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    if (size < 3) {
        return 0;
    }
    const test::Space& space = test::spaces()[data[0] % test::spaces().size()];
    const double cutoff = data[1];
    const Bytes rest(data + 3, size - 3);
    const Bytes a = rest.first(rest.size() * (data[2] + 1) / 256);
    const Bytes b = rest.subspan(a.size());
    const auto metric = space.metric();
    try {
        metric->prepare(a)->distance(b, cutoff);
    } catch (const Error&) {
        require(metric->traits().name != "levenshtein");
    }
    if (metric->traits().name == "levenshtein") {
        const test::Item first(a.begin(), a.end());
        const test::Item second(b.begin(), b.end());
        const double exact = space.naive(first, second);
        const double found = metric->prepare(space.encode(*metric, first))
                                 ->distance(space.encode(*metric, second), cutoff);
        require(found == exact || (cutoff < found && found < exact));
    }
    return 0;
}
