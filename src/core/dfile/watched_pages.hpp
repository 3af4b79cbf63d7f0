// The pages of a table, as one search meets them. It shows the table's sketch every version that it
// reads, and keeps track of the pages for which the search's answer will be the whole truth.
#pragma once

#include "core/dcache/replay.hpp"
#include "core/dcache/table_sketch.hpp"
#include "core/dfile/table_reader.hpp"

namespace metricidx {

class WatchedPages {
public:
    WatchedPages(TablePages& pages, std::shared_ptr<dcache::TableSketch> sketch);

    dcache::TableSketch& sketch() const { return *sketch_; }
    std::uint32_t count() const { return count_; }

    // The pages before this one have a state in the sketch.
    std::uint32_t tracked() const { return coverage_.size(); }

    // Until user code runs, what the sketch has on these pages is then true of them.
    void validate(std::span<const Block> blocks);

    TablePages::Opened open(Block block);
    std::optional<TableRow> row(Offset offset) { return pages_.row(offset); }

    // The search has measured or bounded every row of the page as it was last seen...
    void cover(Block block);

    // ...unless one was invisible or rejected, which it need not be for the next search.
    void uncover(Block block);

    // Fills in what a replay depends on. Returns false if that is not known, as another search has
    // seen pages change meanwhile.
    bool describe(dcache::Replay& replay);

private:
    enum class Coverage : Byte { NotYet, Covered, Never };

    void observe(Block block, Version version);

    TablePages& pages_;
    std::shared_ptr<dcache::TableSketch> sketch_;
    std::uint32_t count_;
    std::uint64_t changes_;  // the sketch's count of them, if only this search has seen any
    std::vector<Coverage> coverage_;
};

}  // namespace metricidx
