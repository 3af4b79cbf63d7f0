// The entry points for searches, of an index or of a bare table.
#include "bridge/open_index.hpp"
#include "core/dfile/dfile.hpp"
#include "core/index/index_scan.hpp"

using namespace metricidx;
using bridge::entry;
using bridge::host;

namespace {

Arguments arguments_of(bool centre_first) {
    return centre_first ? Arguments::CentreFirst : Arguments::RowFirst;
}

class HostTable final : public TableReader {
public:
    HostTable(MiHostTable* table, bridge::Encoder& encode) : table_(table), encode_(encode) {}

    void rewind() override { host(mi_host_table_rewind(table_)); }

    std::optional<Row> next() override {
        bool found = false;
        std::uint64_t tid = 0;
        const MiValue* key = nullptr;
        host(mi_host_table_next(table_, &found, &tid, &key));
        return found ? std::optional(Row{Tid{tid}, encode_(key)}) : std::nullopt;
    }

    std::optional<Bytes> fetch(Tid tid) override {
        const MiValue* key = nullptr;
        host(mi_host_table_fetch(table_, number(tid), &key));
        return encode_(key);
    }

private:
    MiHostTable* table_;
    bridge::Encoder& encode_;
};

}  // namespace

struct MiScan final : bridge::Handle {
    MiScan(std::shared_ptr<const Metric> metric, MiHostTable* host_table)
        : encode{std::move(metric), {}}, table(host_table, encode) {}

    void begin(std::unique_ptr<Scan> scan, const MiScanSettings& settings) {
        core = std::move(scan);
        core->request().expected = settings.expected;
        core->request().memory = settings.memory;
    }

    bridge::Encoder encode;
    HostTable table;
    std::unique_ptr<Scan> core;
};

MiRange mi_range_where(MiRange range, MiComparison comparison, double radius) noexcept {
    const Interval both = Interval{range.min, range.max} &
                          Interval::where(static_cast<Comparison>(comparison), radius);
    return {both.min, both.max};
}

bool mi_scan_new(MiIndex* index, const MiScanSettings* settings, MiScan** out) noexcept {
    return entry([&] {
        *out = new MiScan(index->encode.metric, nullptr);
        (*out)->begin(std::make_unique<IndexScan>(index->core), *settings);
    });
}

bool mi_dfile_new(const MiMetricSpec* metric, MiHostTable* table, const MiScanSettings* settings,
                  MiScan** out) noexcept {
    return entry([&] {
        MiScan& scan = *(*out = new MiScan(bridge::metric_of(*metric), table));
        scan.begin(std::make_unique<DFile>(*scan.encode.metric, scan.table), *settings);
    });
}

bool mi_scan_order(MiScan* scan, const MiValue* centre, bool centre_first, bool farthest_first,
                   bool nulls_first) noexcept {
    return entry([&] {
        scan->core->order_by(scan->encode(centre).value(),
                             farthest_first ? Order::Farthest : Order::Nearest, nulls_first,
                             arguments_of(centre_first));
    });
}

bool mi_scan_restrict(MiScan* scan, const MiValue* centre, bool centre_first,
                      MiRange range) noexcept {
    return entry([&] {
        scan->core->restrict(scan->encode(centre).value(), {range.min, range.max},
                             arguments_of(centre_first));
    });
}

void mi_scan_approximate(MiScan* scan, double epsilon) noexcept {
    scan->core->request().epsilon = epsilon;
}

bool mi_scan_next(MiScan* scan, MiHit* hit) noexcept {
    return entry([&] {
        const std::optional<Hit> next = scan->core->next();
        *hit = next ? MiHit{true, number(next->tid), next->distance} : MiHit{};
    });
}
