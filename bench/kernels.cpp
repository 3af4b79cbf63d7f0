// Micro-benchmarks of the distance kernels and of the loops that bound a page of signatures.
#include <benchmark/benchmark.h>

#include "core/common/random.hpp"
#include "core/mapping/bound_kernels.hpp"
#include "core/metric/catalogue.hpp"

using namespace metricidx;

namespace {

constexpr std::size_t kObjects = 64;
constexpr std::size_t kEntries = 256;
constexpr Imbalance kImbalance{60,
                               {60, 60, 60, 60, 60, 60, 60, 60, 60, 60, 60, 60, 60, 60, 60, 60}};

Buffer random_bytes(Random& random, std::size_t count, Byte least, std::size_t choices) {
    Buffer bytes(count);
    for (Byte& byte : bytes) {
        byte = static_cast<Byte>(least + random.below(choices));
    }
    return bytes;
}

// The argument is the number of letters, bytes or floats in a value.
void distance(benchmark::State& state, const char* name, std::uint32_t element_size,
              std::uint32_t extent) {
    Charset::Lengths single_bytes;
    single_bytes.fill(1);
    const auto metric = make_metric(name, Charset(single_bytes));
    Random random;
    std::vector<Buffer> objects;
    while (objects.size() < kObjects) {
        // Four such bytes are a float between 0.5 and 200.
        const Buffer value = random_bytes(random, state.range(0) * element_size, 0x3F, 4);
        Buffer scratch;
        objects.push_back(copy_of(metric->encode({value, element_size, extent}, scratch)));
    }
    const auto query = metric->prepare(objects.back());
    for (std::size_t i = 0; state.KeepRunning(); ++i) {
        benchmark::DoNotOptimize(query->distance(objects[i % kObjects], kInfinity));
    }
}

BENCHMARK_CAPTURE(distance, levenshtein, "levenshtein", 1, 0)->Arg(10)->Arg(64)->Arg(1500);
BENCHMARK_CAPTURE(distance, hamming, "byte_hamming", 1, 0)->Arg(8)->Arg(1024);
BENCHMARK_CAPTURE(distance, l2, "l2", 4, 0)->Arg(16)->Arg(784);
BENCHMARK_CAPTURE(distance, angle, "angle", 4, 0)->Arg(784);
BENCHMARK_CAPTURE(distance, hausdorff, "hausdorff", 4, 6)->Arg(360);

// The argument is the width of a signature. An item is one entry of a leaf.
template <typename Select>
void bound(benchmark::State& state, Select select) {
    Random random;
    const Buffer query = random_bytes(random, state.range(0), 0, 256);
    const Buffer page = random_bytes(random, query.size() * kEntries + kColumnMargin, 0, 256);
    std::vector<Survivor> survivors(kEntries);
    while (state.KeepRunning()) {
        benchmark::DoNotOptimize(
            select({page.data(), page.data(), kEntries, kEntries}, query, survivors.data()));
    }
    state.SetItemsProcessed(static_cast<std::int64_t>(state.iterations() * kEntries));
}

BENCHMARK_CAPTURE(bound, pivots, [](const Columns& columns, Bytes query, Survivor* out) {
    return select_by_widest_gap(columns, query, query, 100, out);
})->Arg(24);
BENCHMARK_CAPTURE(bound, counts, [](const Columns& columns, Bytes query, Survivor* out) {
    return select_by_counts(columns, Packing::Nibble, query, kImbalance, out);
})->Arg(16);
BENCHMARK_CAPTURE(bound, bits, [](const Columns& columns, Bytes query, Survivor* out) {
    return select_by_bits(columns, query, 20, out);
})->Arg(8);

}  // namespace

BENCHMARK_MAIN();
