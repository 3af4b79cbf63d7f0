#include "core/dcache/cache.hpp"

#include <map>

#include "core/dcache/cached_query.hpp"
#include "core/dcache/table_sketch.hpp"

namespace metricidx::dcache {
namespace {

// Nanoseconds. No look-up is much quicker than this.
constexpr double kCheap = 600;

// Until it has been timed: the share of its cost that a kernel is left with under a cutoff.
constexpr double kAfterCutoff = 0.125;

// Replays have an eighth of the memory to themselves. Pivots and sketches share the rest, and
// neither can take all of it from the other.
constexpr std::size_t kEighths = 8;
constexpr std::size_t kEighthsForReplays = 1;
constexpr std::size_t kMostEighthsForPivots = 6;
constexpr std::size_t kMostEighthsForSketches = 6;

// When memory is short, what has not been used for this many searches gives way. The number grows
// with the entries, or a query over many partitions would push each out before its next turn.
constexpr std::uint64_t kIdleSearchesPerEntry = 4;
constexpr std::uint64_t kFewestIdleSearches = 16;
constexpr std::uint64_t kMostIdleSearches = 4096;

struct SketchEntry {
    std::shared_ptr<TableSketch> sketch;
    bool built_in;
    std::uint64_t last_used;
};

Settings settings;
Budget shared_budget;
Budget pivot_budget(&shared_budget);
Budget sketch_budget(&shared_budget);
std::map<std::string, std::shared_ptr<Record>> records;
std::map<Fingerprint, SketchEntry> sketches;
ReplayStore replay_store;
std::uint64_t searches = 0;
std::uint64_t next_eviction = 0;
std::uint64_t last_serial = 0;
std::uint64_t epoch_of_replays = 0;

// Takes a test of whether an entry's metric is built in, and of when the entry was last used.
template <typename Doomed>
void drop(Doomed doomed) {
    std::erase_if(records, [&](const auto& item) {
        Record& record = *item.second;
        if (doomed(record.built_in, record.last_used)) {
            record.cache.close();
        }
        return record.cache.closed();
    });
    std::erase_if(sketches, [&](const auto& item) {
        const SketchEntry& entry = item.second;
        if (doomed(entry.built_in, entry.last_used)) {
            entry.sketch->close();
        }
        return entry.sketch->closed();
    });
}

bool is_short(const Budget& budget) {
    return budget.room() < budget.limit() / kEighths;
}

void count_search() {
    ++searches;
    if (searches < next_eviction || !(is_short(pivot_budget) || is_short(sketch_budget))) {
        return;
    }
    const std::uint64_t idle =
        std::clamp(kIdleSearchesPerEntry * (records.size() + sketches.size()), kFewestIdleSearches,
                   kMostIdleSearches);
    drop([&](bool /*built_in*/, std::uint64_t last_used) { return last_used + idle < searches; });
    next_eviction = searches + idle / kIdleSearchesPerEntry;
}

std::shared_ptr<Record> record_of(const Metric& metric) {
    const Traits& traits = metric.traits();
    auto found = records.find(traits.unique_name());
    if (found == records.end() || found->second->cache.closed()) {
        auto record = std::make_shared<Record>(settings, pivot_budget, traits.built_in);
        found = records.insert_or_assign(traits.unique_name(), std::move(record)).first;
    }
    found->second->last_used = searches;
    return found->second;
}

Pinning pinning_for(Record& record, Use use) {
    if (!record.built_in || use == Use::Insertion) {
        return Pinning::WithCutoffs;
    }
    if (settings.mode == Mode::On) {
        return Pinning::InFull;
    }
    if (use != Use::Scan) {
        return Pinning::WithCutoffs;
    }
    return record.benefit(use).may_pin() ? Pinning::InFull : Pinning::Never;
}

}  // namespace

void configure(const Settings& wanted) {
    const auto shape = [](const Settings& s) {
        return std::tie(s.size, s.pivots, s.selection, s.policy, s.percentile, s.user);
    };
    if (shape(wanted) != shape(settings)) {
        reset();
    } else if (wanted.epoch != settings.epoch) {
        drop([](bool built_in, std::uint64_t /*last_used*/) { return !built_in; });
    }
    settings = wanted;
    const std::size_t eighth = settings.size / kEighths;
    replay_store.set_limit(eighth * kEighthsForReplays);
    shared_budget.set_limit(eighth * (kEighths - kEighthsForReplays));
    pivot_budget.set_limit(eighth * kMostEighthsForPivots);
    sketch_budget.set_limit(eighth * kMostEighthsForSketches);
}

Mode mode() {
    return settings.mode;
}

void reset() noexcept {
    drop([](bool /*built_in*/, std::uint64_t /*last_used*/) { return true; });
    forget_replays();
}

BytesUsed bytes_used() {
    return {pivot_budget.used(), sketch_budget.used(), replay_store.bytes_used()};
}

std::unique_ptr<Query> prepare(const Metric& metric, Bytes object, Use use,
                               std::optional<double> noise) {
    const bool built_in = metric.traits().built_in;
    const double cost = metric.cost(object.size(), object.size());
    if (settings.mode == Mode::Off || use == Use::None ||
        (settings.mode == Mode::Auto && built_in && cost < kCheap)) {
        return metric.prepare(object);
    }
    // A bulk load would make everything else look idle.
    if (use != Use::Insertion) {
        count_search();
    }
    std::shared_ptr<Record> record = record_of(metric);
    std::size_t pivots = settings.pivots;
    if (settings.mode == Mode::Auto) {
        const CostGuess guess{.in_full = cost,
                              .under_cutoff = built_in ? cost * kAfterCutoff : cost,
                              .size = static_cast<double>(object.size())};
        pivots = record->benefit(use).pivots(use, guess, settings.pivots);
    }
    const Pinning pinning = pinning_for(*record, use);
    return std::make_unique<CachedQuery>(metric, object, std::move(record), use, pivots,
                                         settings.selection, pinning, noise);
}

std::shared_ptr<TableSketch> sketch_for(Fingerprint keys, const Metric& metric,
                                        std::uint32_t shape) {
    count_search();
    Writer writer;
    writer.put(keys);
    writer.put(fingerprint(metric.traits().unique_name()));
    writer.put(shape);
    const Fingerprint name = fingerprint(writer.bytes());
    if (const auto found = sketches.find(name); found != sketches.end()) {
        SketchEntry& entry = found->second;
        if (!entry.sketch->outdated()) {
            entry.last_used = searches;
            return entry.sketch;
        }
        entry.sketch->close();
        sketches.erase(found);
    }
    auto sketch = std::make_shared<TableSketch>(sketch_budget, ++last_serial);
    if (sketch->closed()) {
        return nullptr;
    }
    sketches.emplace(name, SketchEntry{sketch, metric.traits().built_in, searches});
    return sketch;
}

ReplayStore& replays() {
    return replay_store;
}

void forget_replays() noexcept {
    replay_store.clear();
    ++epoch_of_replays;
}

std::uint64_t replay_epoch() {
    return epoch_of_replays;
}

}  // namespace metricidx::dcache
