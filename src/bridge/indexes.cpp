// The entry points for indexes, their builds and their upkeep.
#include <xxhash.h>

#include "bridge/open_index.hpp"
#include "core/index/builder.hpp"
#include "core/index/estimate.hpp"
#include "core/index/refit.hpp"
#include "core/index/stats.hpp"
#include "core/index/user_function.hpp"
#include "core/mapping/jobs.hpp"
#include "core/methods.hpp"

using namespace metricidx;
using bridge::entry;

namespace {

Options options_of(const MiOptions* given) {
    Options options;
    if (given == nullptr) {
        return options;
    }
#define INT_OPTION(name, ...) options.name = given->name;
#define BOOL_OPTION(name, ...) options.name = given->name;
#define ENUM_OPTION(name, methods, description, type, ...) \
    options.name = std::array{__VA_ARGS__}.at(given->name);
#define CHOICE(word, value) value
#include "core/index/options.def"
    return options;
}

IsDead dead_in(MiHostRows* rows) {
    return [rows](Tid tid) {
        bool dead = false;
        bridge::host(mi_host_row_is_dead(rows, number(tid), &dead));
        return dead;
    };
}

// The index, for an operation that may ask which of its rows are dead.
Index with_rows(const MiIndex& index, MiHostRows* rows) {
    Index copy = index.core;
    copy.is_dead = dead_in(rows);
    return copy;
}

// See mi_index_check().
std::uint64_t entry_fingerprint(Tid tid, std::optional<Bytes> object, Bytes labels, bool with_key) {
    const Bytes bytes = object && with_key ? *object : Bytes();
    const std::uint64_t seed =
        XXH3_64bits_withSeed(labels.data(), labels.size(), number(tid) * 2 + (object ? 1 : 0));
    return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

Buffer labels_of(const MiIndex& index, const MiEntry& row) {
    return index.core.labels.pack(row.labels);
}

}  // namespace

struct MiBuilder final : bridge::Handle {
    MiBuilder(MiIndex& target, MiHostFiles* files, MiHostWorkerPool* pool, std::size_t memory)
        : index(target), workspace(files, pool, memory), core(target.core, workspace) {}

    MiIndex& index;
    bridge::HostWorkspace workspace;
    Builder core;
};

bool mi_index_new(const char* method, const MiMetricSpec* metric, uint64_t definition,
                  MiLabelLayout labels, const MiOptions* options, MiHostPages* pages,
                  MiIndex** out) noexcept {
    return entry([&] {
        *out = new MiIndex(method_named(method), *metric, options_of(options), pages);
        (*out)->core.definition = definition;
        (*out)->core.labels = std::bit_cast<LabelLayout>(labels);
    });
}

bool mi_index_create(MiIndex* index) noexcept {
    return entry([&] { create(index->core); });
}

bool mi_index_insert(MiIndex* index, const MiEntry* row) noexcept {
    return entry([&] {
        insert(index->core, Tid{row->tid}, index->encode(row->key), labels_of(*index, *row));
    });
}

bool mi_index_verify(MiIndex* index, const MiVerifyRequest* request,
                     MiVerified* verified) noexcept {
    return entry([&] {
        Index& core = index->core;
        core.definition = request->definition;
        core.unrecorded_noise.reset();
        // Another connection may have used a replacement of the function, and rolled that back.
        if (request->retest || !verified->valid ||
            verified->stored_definition != Meta::read(core.store).definition) {
            Index tested = with_rows(*index, request->rows);
            verify_function(tested, request->writable, request->retest);
            *verified = {true, Meta::read(core.store).definition,
                         tested.unrecorded_noise.has_value(), tested.unrecorded_noise.value_or(0)};
        }
        if (verified->has_noise) {
            core.unrecorded_noise = verified->noise;
        }
    });
}

bool mi_index_forget_dead_shape(MiIndex* index, MiHostRows* rows) noexcept {
    return entry([&] { forget_dead_shape(index->core, dead_in(rows)); });
}

bool mi_builder_new(MiIndex* index, MiHostFiles* files, MiHostWorkerPool* pool, size_t memory,
                    MiBuilder** out) noexcept {
    return entry([&] { *out = new MiBuilder(*index, files, pool, memory); });
}

bool mi_builder_add(MiBuilder* builder, const MiEntry* row) noexcept {
    return entry([&] {
        builder->core.add(Tid{row->tid}, builder->index.encode(row->key),
                          labels_of(builder->index, *row));
    });
}

bool mi_builder_finish(MiBuilder* builder) noexcept {
    return entry([&] { builder->core.finish(); });
}

bool mi_serve(const MiMetricSpec* metric, MiHostChannel* leader) noexcept {
    return entry([&] {
        bridge::HostChannel channel(leader);
        serve(*bridge::metric_of(*metric), channel);
    });
}

bool mi_index_vacuum(MiIndex* index, MiHostVacuum* host_vacuum, MiVacuumResult* out) noexcept {
    return entry([&] {
        const VacuumResult result = vacuum(index->core, [&](Tid tid) {
            bool dead = false;
            bridge::host(mi_host_is_dead(host_vacuum, number(tid), &dead));
            return dead;
        });
        *out = {result.entries.kept, result.entries.removed, result.free_pages};
    });
}

bool mi_index_refit_is_due(MiIndex* index, bool* due) noexcept {
    return entry([&] { *due = refit_is_due(index->core); });
}

bool mi_index_refit(MiIndex* index, bool for_vacuum, MiHostFiles* files, size_t memory,
                    uint64_t* rewritten) noexcept {
    return entry([&] {
        bridge::VacuumWorkspace workspace(files, memory);
        *rewritten =
            for_vacuum ? refit_for_vacuum(index->core, workspace) : refit(index->core, workspace);
    });
}

bool mi_index_check(MiIndex* index, MiHostRows* rows, MiHostCheck* host_check,
                    bool with_keys) noexcept {
    return entry([&] {
        check(with_rows(*index, rows), [&](Tid tid, std::optional<Bytes> object, Bytes labels) {
            if (host_check != nullptr) {
                mi_host_note_fingerprint(host_check,
                                         entry_fingerprint(tid, object, labels, with_keys));
            }
        });
    });
}

bool mi_index_fingerprint(MiIndex* index, const MiEntry* row, bool with_keys,
                          uint64_t* out) noexcept {
    return entry([&] {
        *out = entry_fingerprint(Tid{row->tid}, index->encode(row->key), labels_of(*index, *row),
                                 with_keys);
    });
}

bool mi_index_stats(MiIndex* index, MiIndexStats* out) noexcept {
    return entry([&] {
        const IndexStats found = collect_stats(index->core);
        *out = {.format_version = found.format,
                .mapping = name_of(found.mapping),
                .coordinates = static_cast<std::uint32_t>(found.coordinates),
                .generations = static_cast<std::uint32_t>(found.generations),
                .height = static_cast<std::uint32_t>(found.height),
                .entries = found.entries,
                .nulls = found.nulls,
                .leaf_pages = found.leaf_pages,
                .inner_pages = found.inner_pages,
                .object_pages = found.object_pages,
                .null_pages = found.null_pages,
                .free_pages = found.free_pages,
                .fill = found.fill,
                .dimensionality = found.dimensionality,
                .reindex_advised = found.reindex_advised};
    });
}

bool mi_index_estimate(MiIndex* index, const MiCostRequest* given, MiEstimate* out) noexcept {
    return entry([&] {
        const std::shared_ptr<const Metric> score = bridge::score_of(given->function);
        CostRequest request{.rows = given->rows,
                            .pages = given->pages,
                            .wanted = given->wanted,
                            .score = dynamic_cast<const Score*>(score.get()),
                            .centre_size = static_cast<double>(given->centre_size),
                            .row_share = given->filtered.rows,
                            .page_share = given->filtered.pages};
        if (given->has_radius) {
            request.range = range_to_estimate(static_cast<Comparison>(given->comparison),
                                              given->radius, score && score->traits().negated);
        }
        const Estimate found = estimate(index->core, request);
        *out = {found.selectivity, found.distances, found.pages, found.nanoseconds,
                found.distance_nanoseconds};
    });
}
