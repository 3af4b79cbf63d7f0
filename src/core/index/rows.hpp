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
    Bytes labels;
};

// They can be read once, by `next` or by `map`. Nothing after that has work for the worker pool.
class Rows {
public:
    Rows(Workspace& workspace, std::size_t label_size)
        : workspace_(workspace), label_size_(label_size), file_(workspace.spool()) {}

    void put(Row row) {
        assert(read_ == 0);
        std::array<Byte, sizeof(Tid) + kMaxLabelled> head;
        store(head.data(), row.tid);
        std::ranges::copy(row.labels, &head[sizeof(Tid)]);
        file_->put({head.data(), sizeof(Tid) + label_size_}, row.object);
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
    std::size_t label_size_;
    std::unique_ptr<RecordFile> file_;
    std::uint64_t read_ = 0;
    std::uint64_t count_ = 0;
    std::uint64_t bytes_ = 0;
};

}  // namespace metricidx
