// Builds an index from one pass over its rows.
#pragma once

#include "core/index/index.hpp"
#include "core/mapping/reservoir.hpp"

namespace metricidx {

class Builder {
public:
    // The store must be empty.
    Builder(const Index& index, Workspace& workspace);

    void add(Tid tid, std::optional<Bytes> object);
    void finish();

private:
    const Index& index_;
    Workspace& workspace_;
    Rows rows_;
    Reservoir reservoir_;
    std::vector<Tid> nulls_;
    std::uint32_t shape_ = 0;
};

}  // namespace metricidx
