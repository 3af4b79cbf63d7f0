// Describes an index by reading all its pages.
#pragma once

#include "core/index/index.hpp"

namespace metricidx {

struct IndexStats {
    std::uint32_t format = 0;
    // Of the generation with the most entries.
    MappingKind mapping = MappingKind::None;
    std::size_t coordinates = 0;
    double dimensionality = 0;

    std::size_t generations = 0;
    std::size_t height = 0;
    std::uint64_t entries = 0;  // NULL keys included
    std::uint64_t nulls = 0;
    std::uint32_t leaf_pages = 0;
    std::uint32_t inner_pages = 0;
    std::uint32_t object_pages = 0;
    std::uint32_t null_pages = 0;
    std::uint32_t free_pages = 0;
    double fill = 0;  // of nodes
    bool reindex_advised = false;
};

// Locks one page at a time, so beside writers the counts are approximate. Throws ErrorCode::Corrupt
// if a page is malformed.
IndexStats collect_stats(const Index& index);

}  // namespace metricidx
