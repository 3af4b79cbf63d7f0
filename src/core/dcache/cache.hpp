// The cache of this process: dynamic pivots for each metric, sketches of tables, and replays of
// searches. README.md says how they work together.
#pragma once

#include "core/dcache/benefit_model.hpp"
#include "core/dcache/replay.hpp"
#include "core/dcache/settings.hpp"
#include "core/metric/metric.hpp"

namespace metricidx::dcache {

class TableSketch;

// Forgets whatever the new settings make void.
void configure(const Settings& settings);
Mode mode();
void reset() noexcept;

struct BytesUsed {
    std::size_t pivots = 0;
    std::size_t sketches = 0;
    std::size_t replays = 0;

    std::size_t total() const { return pivots + sketches + replays; }
};

BytesUsed bytes_used();

// As `metric.prepare`, but whatever measures through the query is served by the dynamic pivots and
// feeds them. Unless the result is `plain()`, it must not measure under a page lock. `noise` is
// what an index's test of the metric has found. With none, the cache makes its own test.
std::unique_ptr<Query> prepare(const Metric& metric, Bytes object, Use use,
                               std::optional<double> noise);

// The sketch of the keys that `keys` names, under a metric and for centres of one shape. It may be
// new. Null if there is no room for another.
std::shared_ptr<TableSketch> sketch_for(Fingerprint keys, const Metric& metric,
                                        std::uint32_t shape);

ReplayStore& replays();
void forget_replays() noexcept;

// Changes when the replays are forgotten. A search that began before then must leave none.
std::uint64_t replay_epoch();

}  // namespace metricidx::dcache
