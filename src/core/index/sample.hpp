// Samples of the rows that an index holds. No page may be locked.
#pragma once

#include "core/index/index.hpp"
#include "core/mapping/reservoir.hpp"

namespace metricidx {

// At most `count` different rows' objects, in about `memory` bytes. The newest generation says most
// about the rows to come, so it gets half of the draws.
Reservoir sample_index(const Index& index, std::size_t count, std::size_t memory);

// Different rows of one tree, in random order. There are fewer than `count` if the tree has few
// more, or if they are larger than `memory` together.
std::vector<Buffer> sample_tree(const Index& index, const Tree& tree, std::size_t count,
                                std::size_t memory);

}  // namespace metricidx
