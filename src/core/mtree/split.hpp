// Splits work on a copy of the node, with no lock held, and take effect only if it is unchanged.
#pragma once

#include "core/mtree/paths.hpp"

namespace metricidx::mtree {

// Splits the node at `step`, or first the lowest ancestor whose parent has room for the new link.
// Does nothing if another process gets in the way, so the caller must try again.
void split(const Tree& tree, Paths& paths, Paths::Step step, Growth& growth);

}  // namespace metricidx::mtree
