// Rows of a join in a temporary file, which can be read again and again.
#pragma once

#include "core/join/join_row.hpp"
#include "core/storage/workspace.hpp"

namespace metricidx::join {

class RowFile {
public:
    explicit RowFile(TempFiles& files) : file_(files.loop()) {}

    void put(const JoinRow& row) {
        PackedRow::append_to(chunk_, row);
        if (chunk_.size() >= kChunkSize) {
            flush();
        }
    }

    // After the last `put`.
    void close() {
        flush();
        chunk_ = Buffer();
    }

    void discard() {
        file_->discard();
        chunk_ = Buffer();
    }

    // In the order in which they were put, and after the end from the start again. A row lasts
    // until the next call.
    std::optional<PackedRow> next() {
        if (position_ == chunk_.size()) {
            const std::optional<Bytes> record = file_->next();
            chunk_.clear();
            position_ = 0;
            if (!record) {
                return std::nullopt;
            }
            append(chunk_, *record);  // which aligns it
        }
        const PackedRow row(&chunk_[position_]);
        position_ += row.size();
        return row;
    }

private:
    // A call of the host for each row would take longer than most rows' search.
    static constexpr std::size_t kChunkSize = 8U << 10U;

    void flush() {
        if (!chunk_.empty()) {
            file_->put(chunk_, {});
            chunk_.clear();
        }
    }

    std::unique_ptr<RecordFile> file_;
    Buffer chunk_;
    std::size_t position_ = 0;
};

}  // namespace metricidx::join
