// The D-file (Skopal and Bustos 2009): a search of a table that has no index, with bounds from the
// cache. Rows that those do not rule out wait as TIDs, and are fetched and measured in order of
// bound. ../dcache/README.md has the whole design.
#pragma once

#include "core/dfile/learner.hpp"
#include "core/dfile/watched_pages.hpp"
#include "core/search/recording.hpp"
#include "core/search/scan.hpp"

namespace metricidx {

class DFile final : public Scan, private ObjectSource {
public:
    DFile(const Metric& metric, TableReader& table) : Scan(metric), table_(table) {}
    ~DFile() override;

private:
    class PlainPass;

    void start() override;
    std::optional<Hit> next_hit() override;
    std::optional<Tid> next_null() override;
    std::optional<Bytes> object_of(Tid tid, StoredObject stored, Buffer& scratch) override;

    void find_sketch();
    dcache::Use use_of_pivots() const;
    std::unique_ptr<Hierarchy> make_paged_pass();
    std::optional<Tid> next_null_of_table();
    void list_nulls_of(Block block);

    TableReader& table_;

    // These are there if the cache keeps the table's pages.
    std::optional<WatchedPages> pages_;
    std::optional<Learner> learner_;
    std::optional<Recording> recording_;

    std::optional<Search> search_;

    std::optional<bool> has_nulls_;  // known after a plain pass
    bool reading_nulls_ = false;
    std::uint32_t next_null_page_ = 0;
    std::vector<Tid> null_rows_;  // of the page before that one
};

}  // namespace metricidx
