// A table as the D-file sees it, under one snapshot and the query's other conditions.
#pragma once

#include <optional>

#include "core/common/address.hpp"
#include "core/common/fingerprint.hpp"

namespace metricidx {

// A row that the snapshot sees and the conditions accept. Its object lasts until the next call.
struct TableRow {
    Tid tid;
    std::optional<Bytes> object;  // nothing for a NULL key
};

// The table page by page. A row that the snapshot sees keeps its place and its key, so every
// version of a page from the time of the snapshot onwards has all such rows.
class TablePages {
public:
    // The offsets are in order, and last until the next `open`.
    struct Opened {
        Version version;
        std::span<const Offset> stored;   // the rows that some snapshot may see, now or later
        std::span<const Offset> visible;  // those of them that this one sees
    };

    virtual ~TablePages() = default;

    // Under one identity, a block and a version name the same keys for the life of the process.
    virtual Fingerprint identity() const = 0;

    // Starts a search, and returns the number of pages.
    virtual std::uint32_t begin() = 0;

    // Of up to kVersionBatch pages.
    virtual void read_versions(std::span<const Block> blocks, Version* out) = 0;

    virtual Opened open(Block block) = 0;

    // A visible row of the page that was opened last. Nothing if the conditions reject it.
    virtual std::optional<TableRow> row(Offset offset) = 0;
};

class TableReader {
public:
    virtual ~TableReader() = default;

    virtual void rewind() = 0;
    virtual std::optional<TableRow> next() = 0;

    // Nothing, or false, if the row is not there, not visible or rejected.
    virtual std::optional<TableRow> fetch(Tid tid) = 0;
    virtual bool has(Tid tid) = 0;

    // Null if the table has no such pages, or if its keys depend on more than its rows.
    virtual TablePages* pages() = 0;
};

}  // namespace metricidx
