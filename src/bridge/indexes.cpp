// The entry points for indexes, their builds and their upkeep.
#include <xxhash.h>

#include "bridge/open_index.hpp"
#include "core/index/builder.hpp"
#include "core/index/estimate.hpp"
#include "core/index/survey.hpp"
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

std::uint64_t fingerprint(Tid tid, std::optional<Bytes> object) {
    const Bytes bytes = object.value_or(Bytes());
    return XXH3_64bits_withSeed(bytes.data(), bytes.size(), number(tid) * 2 + (object ? 1 : 0));
}

}  // namespace

struct MiBuilder final : bridge::Handle {
    MiBuilder(MiIndex& target, MiHostBuild* build, MiHostCrew* crew, std::size_t memory)
        : index(target), workspace(build, crew, memory), core(target.core, workspace) {}

    MiIndex& index;
    bridge::HostWorkspace workspace;
    Builder core;
};

bool mi_index_new(const char* method, const MiMetricSpec* metric, uint64_t definition,
                  const MiOptions* options, MiHostPages* pages, MiIndex** out) noexcept {
    return entry([&] {
        *out = new MiIndex(method_named(method), *metric, options_of(options), pages);
        (*out)->core.definition = definition;
    });
}

bool mi_index_create(MiIndex* index) noexcept {
    return entry([&] { create(index->core); });
}

bool mi_index_insert(MiIndex* index, uint64_t tid, const MiValue* key) noexcept {
    return entry([&] { insert(index->core, Tid{tid}, index->encode(key)); });
}

bool mi_index_require_fresh(MiIndex* index, uint64_t definition, bool writable) noexcept {
    index->core.definition = definition;
    return entry([&] { require_fresh(index->core, writable); });
}

bool mi_builder_new(MiIndex* index, MiHostBuild* build, MiHostCrew* crew, size_t memory,
                    MiBuilder** out) noexcept {
    return entry([&] { *out = new MiBuilder(*index, build, crew, memory); });
}

bool mi_builder_add(MiBuilder* builder, uint64_t tid, const MiValue* key) noexcept {
    return entry([&] { builder->core.add(Tid{tid}, builder->index.encode(key)); });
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

bool mi_index_check(MiIndex* index, MiHostCheck* host_check) noexcept {
    return entry([&] {
        check(index->core, [&](Tid tid, std::optional<Bytes> object) {
            if (host_check != nullptr) {
                mi_host_note_fingerprint(host_check, fingerprint(tid, object));
            }
        });
    });
}

bool mi_index_fingerprint(MiIndex* index, uint64_t tid, const MiValue* key,
                          uint64_t* out) noexcept {
    return entry([&] { *out = fingerprint(Tid{tid}, index->encode(key)); });
}

bool mi_index_survey(MiIndex* index, MiSurvey* out) noexcept {
    return entry([&] {
        const Survey found = survey(index->core);
        *out = {.format_version = kFormatVersion,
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

bool mi_index_estimate(MiIndex* index, const MiQuestion* given, MiEstimate* out) noexcept {
    return entry([&] {
        Question question{given->rows, given->pages, std::nullopt, given->wanted};
        if (given->range != nullptr) {
            question.range = {given->range->min, given->range->max};
        }
        const Estimate found = estimate(index->core, question);
        *out = {found.selectivity, found.distances, found.pages, found.nanoseconds};
    });
}
