// The D-file (Skopal and Bustos 2009): a search of a table that has no index. It reads every row,
// and takes bounds from the distance cache. Rows that those do not rule out wait as TIDs, and are
// fetched again and measured in order of bound.
#pragma once

#include "core/search/scan.hpp"

namespace metricidx {

// The rows that pass the query's other conditions. An object lasts until the next call.
class TableReader {
public:
    struct Row {
        Tid tid;
        std::optional<Bytes> object;  // nothing for a NULL key
    };

    virtual ~TableReader() = default;
    virtual void rewind() = 0;
    virtual std::optional<Row> next() = 0;
    virtual std::optional<Bytes> fetch(Tid tid) = 0;
};

class DFile final : public Scan, private ObjectSource {
public:
    DFile(const Metric& metric, TableReader& table)
        : Scan(metric, dcache::Use::Scan), table_(table) {}

private:
    class Pass;

    ObjectSource& objects() override { return *this; }
    std::vector<std::unique_ptr<Hierarchy>> hierarchies() override;
    std::optional<Tid> next_null() override;

    std::optional<Bytes> object_of(Tid tid, StoredObject /*stored*/, Buffer& /*scratch*/) override {
        return table_.fetch(tid);
    }

    TableReader& table_;
    std::optional<bool> has_nulls_;  // known after a pass
    bool reading_nulls_ = false;
};

}  // namespace metricidx
