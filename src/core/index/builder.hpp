// Builds an index from one pass over its rows.
#pragma once

#include "core/index/index.hpp"
#include "core/mapping/reservoir.hpp"

namespace metricidx {

class Builder {
public:
    // The store must be empty.
    Builder(const Index& index, Workspace& workspace);

    // Sets a row aside. A NULL key has no object. Throws if the object is too large, or has another
    // shape than the first.
    void add(Tid tid, std::optional<Bytes> object, Bytes labels = {});

    // Learns a model from a sample of the rows, loads the tree, and calibrates it.
    void finish();

private:
    const Index& index_;
    Workspace& workspace_;
    Rows rows_;
    Reservoir reservoir_;
    Buffer nulls_;
    Buffer labels_;  // of the last row with a key
    std::uint32_t shape_ = 0;
};

}  // namespace metricidx
