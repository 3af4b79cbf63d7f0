// Recognises the functions on text that users most often take for metrics.
#pragma once

#include <optional>

#include "core/metric/charset.hpp"

namespace metricidx {

// `distances[i][j]` is a function's value on strings i and j, or NaN. Returns the SQL function of
// the built-in score that gives those values, or for a similarity one less them.
std::optional<const char*> find_lookalike(const Charset& charset, std::span<const Bytes> strings,
                                          const std::vector<std::vector<double>>& distances);

}  // namespace metricidx
