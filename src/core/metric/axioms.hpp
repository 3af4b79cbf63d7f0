// Tests whether a user's function behaves as a metric. A sample can refute that, never prove it.
#pragma once

#include "core/metric/metric.hpp"

namespace metricidx {

// Throws Fault::NotMetric, naming the rule that the objects break by more than rounding.
void test_axioms(const Metric& metric, std::span<const Buffer> objects);

}  // namespace metricidx
