// The jobs that a build shares among its workers: measuring objects, and mapping them.
#pragma once

#include "core/mapping/mapping.hpp"
#include "core/parallel/worker_pool.hpp"

namespace metricidx {

// The results do not depend on the worker pool, which may be null.
std::vector<double> measure_all(const Metric& metric, WorkerPool* pool, Bytes centre,
                                std::span<const Buffer> objects);

// The signatures, one after another.
Buffer map_all(const Metric& metric, WorkerPool* pool, const Mapping& mapping,
               std::span<const Buffer> objects);

// A worker's main loop: answers requests until the channel closes.
void serve(const Metric& metric, Channel& channel);

}  // namespace metricidx
