// The built-in metrics, as catalogue.def lists them.
#pragma once

#include "core/metric/charset.hpp"
#include "core/metric/metric.hpp"

namespace metricidx {

// Throws ErrorCode::Unsupported for an unknown name.
std::unique_ptr<Metric> make_metric(std::string_view name, const Charset& charset);

// The name in each row of the table.
std::vector<std::string_view> metric_names();

// Each metric's source file defines one of these. Only metrics on text need the character set.
// NOLINTBEGIN(readability-redundant-declaration): two rows may share a metric.
#define ROW(symbol, name, ...) std::unique_ptr<Metric> make_##name(const Charset& charset);
#include "core/metric/catalogue.def"
// NOLINTEND(readability-redundant-declaration)

// Metrics with a parameter, on arrays of floats or doubles. They have no class and so no row.
std::unique_ptr<Metric> make_minkowski(double p);
std::unique_ptr<Metric> make_quadratic(const Value& matrix);

}  // namespace metricidx
