// The distance cache of this process. It wraps a prepared query, so that whatever measures through
// that query is served from the cache and feeds it.
#pragma once

#include "core/dcache/benefit_model.hpp"
#include "core/dcache/settings.hpp"
#include "core/metric/metric.hpp"

namespace metricidx::dcache {

// Forgets whatever the new settings make void.
void configure(const Settings& settings);
void reset() noexcept;
std::size_t bytes_used();

// As `metric.prepare`. Unless the result is `plain()`, it must not measure under a page lock.
// `noise` is what an index's test of the metric has found. With none, the cache makes its own test.
std::unique_ptr<Query> prepare(const Metric& metric, Bytes object, Use use,
                               std::optional<double> noise);

}  // namespace metricidx::dcache
