// A tree as a search hierarchy (Hjaltason and Samet 2003): elements with bounds on the distance of
// everything below them, which expand into further elements and at last into rows.
#pragma once

#include <cstdint>

namespace metricidx {

class Frontier;

class Hierarchy {
public:
    static constexpr std::uint32_t kRoot = 0xFFFFFFFF;

    virtual ~Hierarchy() = default;

    // Hands the frontier the children of an element that this hierarchy pushed. Expanding kRoot
    // starts a new descent, and voids all earlier elements. Within a descent every row that was
    // indexed before the search began is offered at most once, and is left out only if its bounds
    // miss the frontier's window or a probe's range.
    virtual void expand(std::uint32_t element, Frontier& frontier) = 0;
};

}  // namespace metricidx
