// The objects that a mapping is learned from, and the work that learning may do on them.
#pragma once

#include "core/metric/metric.hpp"

namespace metricidx {

class WorkerPool;

// Fewer objects teach nothing.
inline constexpr std::size_t kLeastSample = 16;

std::size_t mean_size(std::span<const Buffer> objects);

// An object above the result is an outlier among those of these sizes. As a pivot or a routing
// object it would slow down the work on every other, and two such take far longer still.
std::size_t largest_usual_size(std::vector<std::size_t> sizes);
std::size_t largest_usual_size(std::span<const Buffer> objects);

// How many objects to learn from, for a mapping of so many rows.
std::size_t sample_size_for_build(std::uint64_t rows);

struct Sample {
    // What one step of learning may take in a build, unless the table is large.
    static constexpr double kUsualStepNanoseconds = 6e8;

    std::vector<Buffer> objects;  // in random order
    double rows = 0;              // how many the mapping will serve
    double widening = 0;  // room to leave on either side of the observed ranges, as a share of them
    WorkerPool* workers = nullptr;
    std::optional<double> step_nanoseconds;  // the most for one step, if less than a build takes

    std::size_t mean_size() const { return metricidx::mean_size(objects); }

    // How many distances one step of learning may spend: a few for each row, and not for long.
    std::size_t distance_budget(const Metric& metric) const;

    // Whether there are enough different objects to learn from.
    bool is_varied() const;

    // Drops objects of outlying size, and most copies of a value that would crowd out all others,
    // as a placeholder does.
    void drop_misleading();
};

}  // namespace metricidx
