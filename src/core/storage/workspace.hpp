// Temporary storage, for work that may be larger than memory.
#pragma once

#include <memory>
#include <optional>

#include "core/common/bytes.hpp"

namespace metricidx {

// Records are all put, and then read.
class RecordFile {
public:
    virtual ~RecordFile() = default;

    // Appends one record, the concatenation of these.
    virtual void put(Bytes head, Bytes tail) = 0;

    // The result is valid until the next call.
    virtual std::optional<Bytes> next() = 0;

    // Frees the space of a file that will not be read to its end.
    virtual void discard() = 0;
};

class TempFiles {
public:
    virtual ~TempFiles() = default;

    // Returns records in the order in which they were put.
    virtual std::unique_ptr<RecordFile> spool() = 0;

    // The same, but after the end it starts again, until it is discarded.
    virtual std::unique_ptr<RecordFile> loop() = 0;

    // Returns records in bytewise order. It takes much memory, so there should be one at a time.
    virtual std::unique_ptr<RecordFile> sorter() = 0;
};

// The steps of a build that follow the scan of the table.
enum class Phase { Learning, Mapping, Sorting, Writing };

class WorkerPool;

// What a build works with. Its sorter uses `memory()`.
class Workspace : public TempFiles {
public:
    // Null if the build is on its own.
    virtual WorkerPool* pool() { return nullptr; }

    virtual std::size_t memory() const = 0;

    // Called every few rows, with no page locked.
    virtual void report(Phase phase, std::uint64_t done, std::uint64_t total) = 0;
};

}  // namespace metricidx
