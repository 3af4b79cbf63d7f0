// A sample of the rows that an index holds.
#pragma once

#include "core/index/index.hpp"
#include "core/index/reservoir.hpp"

namespace metricidx {

// Returns at most `count` different rows' objects. No page may be locked.
Reservoir sample_rows(const Index& index, Forest& forest, std::size_t count);

}  // namespace metricidx
