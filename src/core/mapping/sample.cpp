#include "core/mapping/sample.hpp"

#include <map>

#include "core/mapping/reservoir.hpp"

namespace metricidx {
namespace {

// An outlier is larger than this many times the median, and not small itself.
constexpr std::size_t kOutlierRatio = 16;
constexpr std::size_t kSmallestOutlier = 2048;

// A value keeps one copy for every so many different values, and at least two.
constexpr std::size_t kValuesPerCopy = 16;

// How often each value occurs, by a hash.
std::map<std::uint64_t, std::size_t> count_values(std::span<const Buffer> objects) {
    std::map<std::uint64_t, std::size_t> counts;
    for (const Buffer& object : objects) {
        ++counts[fingerprint(object).low];
    }
    return counts;
}

}  // namespace

std::size_t mean_size(std::span<const Buffer> objects) {
    std::size_t total = 0;
    for (const Buffer& object : objects) {
        total += object.size();
    }
    return total / std::max<std::size_t>(objects.size(), 1);
}

std::size_t largest_usual_size(std::vector<std::size_t> sizes) {
    if (sizes.empty()) {
        return kSmallestOutlier;
    }
    const auto median = sizes.begin() + std::ssize(sizes) / 2;
    std::ranges::nth_element(sizes, median);
    return std::max(*median * kOutlierRatio, kSmallestOutlier);
}

std::size_t largest_usual_size(std::span<const Buffer> objects) {
    std::vector<std::size_t> sizes;
    std::ranges::transform(objects, std::back_inserter(sizes), &Buffer::size);
    return largest_usual_size(std::move(sizes));
}

// Learning takes longer for each row of the sample than loading does, which many small partitions
// would feel.
std::size_t sample_size_for_build(std::uint64_t rows) {
    constexpr std::size_t kRowsPerSampled = 8;
    constexpr std::size_t kSampledOfAnyTable = 256;
    return std::clamp<std::size_t>(rows / kRowsPerSampled, kSampledOfAnyTable,
                                   Reservoir::kMostObjects);
}

std::size_t Sample::distance_budget(const Metric& metric) const {
    // Every table gets some distances for each row, and as many more as take no time to speak of.
    constexpr double kPerRow = 8;
    constexpr double kForAnyTable = 2000;
    constexpr double kFreeNanosecondsPerRow = 1000;
    constexpr double kMostFreeNanoseconds = 2e7;

    // On a large table a step may take as long as one scan, up to this.
    constexpr double kMostNanoseconds = 2e9;

    const double cost = metric.cost(mean_size(), mean_size());
    const double free = std::min(rows * kFreeNanosecondsPerRow, kMostFreeNanoseconds) / cost;
    const double wanted = std::max(free, kForAnyTable + kPerRow * rows);
    const double allowed =
        step_nanoseconds.value_or(std::clamp(rows * cost, kUsualStepNanoseconds, kMostNanoseconds));
    return static_cast<std::size_t>(std::min(allowed / cost, wanted));
}

bool Sample::is_varied() const {
    return count_values(objects).size() >= kLeastSample;
}

void Sample::drop_misleading() {
    if (is_varied()) {
        std::map<std::uint64_t, std::size_t> counts = count_values(objects);
        const std::size_t most = std::max<std::size_t>(counts.size() / kValuesPerCopy, 2);
        // The copies that stay are spread evenly, so that the order is still random.
        std::map<std::uint64_t, std::size_t> passed;
        std::erase_if(objects, [&](const Buffer& object) {
            const std::uint64_t value = fingerprint(object).low;
            return counts[value] > most && ++passed[value] % (counts[value] / most) != 0;
        });
    }
    const std::size_t largest = largest_usual_size(objects);
    std::erase_if(objects, [&](const Buffer& object) { return object.size() > largest; });
}

}  // namespace metricidx
