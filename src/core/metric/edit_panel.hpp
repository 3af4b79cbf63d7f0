// The edit distances from one string to many, with each of those in a lane of a vector.
#pragma once

#include "core/metric/charset.hpp"
#include "core/metric/metric.hpp"

namespace metricidx {

// Null if the strings are too long, or have too many different characters.
std::unique_ptr<Panel> make_edit_panel(const Charset& charset, std::span<const Buffer> strings);

}  // namespace metricidx
