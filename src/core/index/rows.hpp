// The rows of a build.
#pragma once

#include <cassert>
#include <functional>

#include "core/mapping/mapping.hpp"
#include "core/storage/meta_page.hpp"
#include "core/storage/workspace.hpp"

namespace metricidx {

// The start of a row's record in a temporary file.
struct RowId {
    Tid tid;
    ObjectRef stored;
};

struct Row {
    Tid tid;
    Bytes object;
    Bytes labels;
    ObjectRef stored{};  // where the object file has the object already, or a size of 0

    RowId id() const { return {tid, stored}; }
    static Row of(RowId id, Bytes object, Bytes labels = {}) {
        return {id.tid, object, labels, id.stored};
    }
};

// They can be read once, by `next` or by `map`. Nothing after that has work for the worker pool.
class Rows {
public:
    Rows(Workspace& workspace, std::size_t label_size)
        : workspace_(workspace), label_size_(label_size), file_(workspace.spool()) {}

    void put(Row row) {
        assert(read_ == 0);
        std::array<Byte, sizeof(RowId) + kMaxLabelled> head;
        store(head.data(), row.id());
        std::ranges::copy(row.labels, &head[sizeof(RowId)]);
        file_->put({head.data(), sizeof(RowId) + label_size_}, row.object);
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
