// The entry points for searches, of an index or of a bare table.
#include "bridge/host_table.hpp"
#include "bridge/open_index.hpp"
#include "core/dfile/dfile.hpp"
#include "core/index/index_scan.hpp"

using namespace metricidx;
using bridge::entry;

namespace {

std::optional<Fingerprint> fingerprint_of(const MiIdentity* identity) {
    static_assert(std::has_unique_object_representations_v<MiIdentity>);
    return identity != nullptr ? std::optional(fingerprint(bytes_of(*identity))) : std::nullopt;
}

}  // namespace

struct MiScan final : bridge::Handle {
    explicit MiScan(std::shared_ptr<const Metric> metric) : encode{std::move(metric), {}} {}

    void begin(std::unique_ptr<Scan> scan, const MiScanSettings& settings) {
        core = std::move(scan);
        wanted = settings.expected;
        core->request().expected = with_margin(wanted);
        core->request().memory = settings.memory;
        core->request().files = &files.emplace(settings.files, nullptr, settings.memory);
    }

    const Metric& function_of(const MiFunctionSpec& spec) {
        return functions.of(*encode.metric, spec);
    }

    bridge::Encoder encode;
    bridge::Functions functions;
    std::size_t wanted = 0;
    LabelLayout labels;                      // of an index
    std::optional<bridge::HostTable> table;  // of a D-file
    std::optional<bridge::HostWorkspace> files;
    std::unique_ptr<Scan> core;
};

bool mi_scan_new(MiIndex* index, const MiIdentity* identity, const MiScanSettings* settings,
                 MiScan** out) noexcept {
    return entry([&] {
        *out = new MiScan(index->encode.metric);
        (*out)->labels = index->core.labels;
        (*out)->begin(
            std::make_unique<IndexScan>(index->core, dcache::Use::Index, fingerprint_of(identity)),
            *settings);
    });
}

bool mi_dfile_new(const MiMetricSpec* metric, MiHostTable* table, const MiIdentity* identity,
                  const MiScanSettings* settings, MiScan** out) noexcept {
    return entry([&] {
        *out = new MiScan(bridge::metric_of(*metric));
        MiScan& scan = **out;
        TableReader& reader = scan.table.emplace(table, fingerprint_of(identity), scan.encode);
        scan.begin(std::make_unique<DFile>(*scan.encode.metric, reader), *settings);
    });
}

bool mi_scan_order(MiScan* scan, const MiFunctionSpec* function, const MiValue* centre,
                   bool descending, bool nulls_first) noexcept {
    return entry([&] {
        scan->core->order_by(scan->function_of(*function), scan->encode(centre).value(),
                             descending ? Order::Farthest : Order::Nearest, nulls_first);
    });
}

bool mi_scan_restrict(MiScan* scan, const MiFunctionSpec* function, const MiValue* centre,
                      MiComparison comparison, double radius) noexcept {
    return entry([&] {
        const Metric& measured = scan->function_of(*function);
        scan->core->restrict(measured, scan->encode(centre).value(),
                             bridge::asked_range(measured, *function, comparison, radius));
    });
}

bool mi_scan_filter(MiScan* scan, int column, const MiLabelRange* ranges, size_t count) noexcept {
    return entry([&] {
        std::vector<LabelRange> allowed;
        for (const MiLabelRange& range : std::span(ranges, count)) {
            allowed.push_back({range.low, range.high});
        }
        scan->core->request().filters.emplace_back(scan->labels.field(column), std::move(allowed));
    });
}

// Ties are margin enough, and one more row can bring all those of the next distance.
void mi_scan_expect_ties(MiScan* scan) noexcept {
    scan->core->request().expected = scan->wanted;
    scan->core->request().with_ties = true;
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

bool mi_index_count_within(MiIndex* index, const MiFunctionSpec* function, const MiValue* centre,
                           MiComparison comparison, double radius, double nanoseconds,
                           double* rows) noexcept {
    *rows = -1;
    if (!index->core.method.places_by_model()) {
        return true;  // only there are leaves alike, so that a few can stand for the rest
    }
    return entry([&] {
        MiScan scan(index->encode.metric);
        const Counters before = counters;
        try {
            IndexScan search(index->core, dcache::Use::None);
            search.restrict(scan.function_of(*function), scan.encode(centre).value(),
                            Interval::where(static_cast<Comparison>(comparison), radius));
            *rows = search.estimate_rows(nanoseconds).value_or(-1);
        } catch (const Error& error) {
            // A bad centre is for the executor to report, if it ever gets to it.
            if (error.code() == ErrorCode::Corrupt) {
                throw;
            }
        }
        counters = before;  // they are to tell of searches alone
    });
}
