// A search of a whole index: all its generations, and its NULL keys.
//
// A search is a function of the pages that it reads. So while none of those has changed, the same
// request gets the same rows from the cache, and the index is searched only if more are wanted.
//
// A refit may replace the trees at any time, and frees their pages at once. So no row is returned
// until the metapage has shown that the pages behind it were intact. If they were not, the search
// goes on in the new trees.
#pragma once

#include "core/index/index.hpp"
#include "core/search/recording.hpp"
#include "core/search/returned_rows.hpp"
#include "core/search/scan.hpp"

namespace metricidx {

class IndexScan final : public Scan {
public:
    // `file` names the index's pages, within this process. Without it nothing is replayed.
    explicit IndexScan(const Index& index, dcache::Use use = dcache::Use::Index,
                       std::optional<Fingerprint> file = std::nullopt);
    ~IndexScan() override;

    // In place of `next`, for a request with one ball: about how many rows it would return. Nothing
    // if there is no telling in this time.
    std::optional<double> estimate_rows(double nanoseconds);

private:
    void require_comparable(Bytes centre) const override { generations_->require_shape(centre); }
    void start() override;
    std::optional<Hit> next_hit() override;
    std::optional<Tid> next_null() override;

    Progress after_replay();
    Progress guess_from(const dcache::Replay& stale);
    void begin_search();
    std::vector<std::unique_ptr<Hierarchy>> open_trees();
    void search_from(Progress progress, dcache::Use use);
    std::optional<Hit> next_of_trees();
    void change_trees();

    const Index& index_;
    dcache::Use use_;
    std::optional<Fingerprint> file_;
    PageLog log_;
    bool logging_ = false;
    std::optional<Generations> generations_;
    std::optional<NullCursor> nulls_;
    std::optional<Recording> recording_;
    const dcache::Replay* replay_ = nullptr;  // the recording's earlier one, if it still holds
    std::size_t replayed_ = 0;
    std::vector<Tree> trees_;
    bool trees_changed_ = false;
    std::optional<Search> search_;
    std::optional<ReturnedRows> returned_;
};

}  // namespace metricidx
