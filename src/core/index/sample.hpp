// A sample of the rows that an index holds.
#pragma once

#include "core/index/index.hpp"
#include "core/mapping/reservoir.hpp"

namespace metricidx {

// Returns at most `count` different rows' objects. No page may be locked.
Reservoir sample_index(const Index& index, Generations& generations, std::size_t count);

}  // namespace metricidx
