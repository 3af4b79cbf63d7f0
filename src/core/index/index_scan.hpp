// A search of a whole index: all its generations, and its NULL keys.
//
// A search is a function of the pages that it reads. So while none of those has changed, the same
// request gets the same rows from the cache, and the index is searched only if more are wanted.
#pragma once

#include "core/index/index.hpp"
#include "core/search/recording.hpp"
#include "core/search/scan.hpp"

namespace metricidx {

class IndexScan final : public Scan {
public:
    // `file` names the index's pages, within this process. Without it nothing is replayed.
    explicit IndexScan(const Index& index, dcache::Use use = dcache::Use::Index,
                       std::optional<Fingerprint> file = std::nullopt);
    ~IndexScan() override;

private:
    void require_comparable(Bytes centre) const override { generations_->require_shape(centre); }
    void start() override;
    std::optional<Hit> next_hit() override;
    std::optional<Tid> next_null() override;

    Progress after_replay();
    Progress guess_from(const dcache::Replay& stale);
    void begin_search();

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
    std::optional<Search> search_;
};

}  // namespace metricidx
