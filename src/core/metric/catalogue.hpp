// The built-in metrics and scores, as catalogue.def lists them.
#pragma once

#include "core/metric/charset.hpp"
#include "core/metric/score.hpp"

namespace metricidx {

// Throws ErrorCode::Unsupported for an unknown name.
std::unique_ptr<Metric> make_metric(std::string_view name, const Charset& charset);
std::unique_ptr<Metric> make_foreign_score(std::string_view name, const Charset& charset,
                                           const ForeignFunction& function);

// All that make_metric() takes.
std::vector<std::string_view> metric_names();

// Each metric's source file defines one of these. Only metrics on text need the character set.
// NOLINTBEGIN(readability-redundant-declaration): two rows may share a metric.
#define ROW(symbol, name, ...) std::unique_ptr<Metric> make_##name(const Charset& charset);
#define SCORE(name, ...) ROW(name, name)
#define COMPUTED_AS(library, symbol, base, name) ROW(name, name)
#define CALLED_BY(library, symbol, base, name) \
    std::unique_ptr<Metric> make_##name(const Charset& charset, const ForeignFunction& function);
#include "core/metric/catalogue.def"
// NOLINTEND(readability-redundant-declaration)

// Metrics with a parameter, on arrays of floats or doubles. They have no class and so no row.
std::unique_ptr<Metric> make_minkowski(double p);
std::unique_ptr<Metric> make_quadratic(const Value& matrix);

}  // namespace metricidx
