// The results of a descent for more rows than memory holds. They wait in a sorted file until the
// descent is over.
#pragma once

#include "core/common/address.hpp"
#include "core/search/rank_queue.hpp"
#include "core/storage/workspace.hpp"

namespace metricidx {

class SpilledResults {
public:
    explicit SpilledResults(TempFiles& files) : file_(files.sorter()) {}

    void put(double rank, Tid tid);

    // By rank and then by TID, which is the item. A row that was put twice comes once.
    std::optional<Ranked> next();

    void discard() { file_->discard(); }

private:
    std::unique_ptr<RecordFile> file_;
    std::optional<Tid> last_;
};

}  // namespace metricidx
