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

    // Whether a row that a writer moves can be met twice. The frontier then has to remember every
    // row that it accepts.
    virtual bool may_repeat() const { return false; }

    // Whether a nearer k-th distance saves expansions.
    virtual bool prunes_elements() const { return true; }

    // Whether the element holds only rows, so that a count may take it as one of a sample.
    virtual bool is_leaf(std::uint32_t /*element*/) const { return false; }

    // A hint that the element will probably be expanded after the next one.
    virtual void prefetch(std::uint32_t /*element*/) {}

    // Hands the frontier the children of an element that this hierarchy pushed. Expanding kRoot
    // starts a new descent, and voids all earlier elements. A descent offers every row that was
    // indexed before the search began, unless its bounds miss the window or a ball's range.
    virtual void expand(std::uint32_t element, Frontier& frontier) = 0;
};

}  // namespace metricidx
