// The rows of a build.
#pragma once

#include <cassert>
#include <functional>

#include "core/mapping/mapping.hpp"
#include "core/storage/page.hpp"
#include "core/storage/workspace.hpp"

namespace metricidx {

struct Row {
    Tid tid;
    Bytes object;
};

// They can be read once, by `next` or by `map`. Nothing after that has work for the worker pool.
class Rows {
public:
    explicit Rows(Workspace& workspace) : workspace_(workspace), file_(workspace.spool()) {}

    void put(Row row) {
        assert(read_ == 0);
        file_->put(bytes_of(row.tid), row.object);
        ++count_;
        bytes_ += row.object.size();
    }

    // Reports progress under `phase`. The object lasts until the next call.
    std::optional<Row> next(Phase phase);

    // Visits every row, in order, with its signature.
    void map(const Metric& metric, const Mapping& mapping,
             const std::function<void(Row, Bytes signature)>& visit);

    std::uint64_t count() const { return count_; }

private:
    std::optional<Row> read(Phase phase);
    void stop_workers();

    Workspace& workspace_;
    std::unique_ptr<RecordFile> file_;
    std::uint64_t read_ = 0;
    std::uint64_t count_ = 0;
    std::uint64_t bytes_ = 0;
};

}  // namespace metricidx
