// A user's function as a metric of the core.
#pragma once

#include "bridge/boundary.hpp"
#include "core/metric/charset.hpp"

namespace metricidx::bridge {

// `spec.function` must outlive the result.
std::shared_ptr<const Metric> make_function_metric(const MiMetricSpec& spec);

const Charset& database_charset();

}  // namespace metricidx::bridge
