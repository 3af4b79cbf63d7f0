// Inserts a row into the newest generation, and starts the next one when it is due.
#include <cassert>

#include "core/index/estimate.hpp"
#include "core/index/sample.hpp"
#include "core/index/user_function.hpp"

namespace metricidx {
namespace {

// Later rows often lie beyond the earlier ones, as they do when they arrive sorted.
constexpr double kWidening = 1;

// Drift may use this many generations. The rest are kept for growth.
constexpr std::size_t kMostForDrift = 20;

// Every search beyond a generation's range has to measure its saturated rows. The rows have drifted
// once those exceed this number, and these shares of the whole index and of the generation.
constexpr std::uint64_t kMostSaturated = 128;
constexpr std::uint64_t kIndexEntriesPerSaturated = 256;
constexpr std::uint64_t kTreeEntriesPerSaturated = 64;

bool outgrown(const Meta& meta) {
    assert(!meta.generations().empty());
    const std::size_t count = meta.generations().size();
    const Generation& newest = meta.generations().back();
    const std::uint64_t tolerated =
        std::max({kMostSaturated, meta.entries() / kIndexEntriesPerSaturated,
                  newest.entries / kTreeEntriesPerSaturated});
    const bool drifted = newest.saturated > tolerated;
    return count < Meta::kMaxGenerations &&
           (newest.entries >= newest.capacity || (drifted && count < kMostForDrift));
}

// Learning holds no lock, and other processes go on inserting meanwhile.
void add_learned_generation(const Index& index, std::uint32_t id, Bytes labels) {
    Generations generations(index);
    if (generations.meta().generations().empty()) {
        return;
    }
    const std::uint64_t capacity = capacity_after(generations.meta().entries());
    const Sample sample = sample_index(index, generations, Reservoir::kMostObjects)
                              .take(static_cast<double>(capacity), kWidening);
    if (!admit_function(index, sample.objects, generations.meta().entries())) {
        return;
    }
    const Model model = learn_model(index, sample, labels);
    if (model.mapping->kind() != MappingKind::None) {
        generations.add_generation(id, model, generations.meta().shape, 0, capacity);
    }
    const std::size_t centres = std::min(sample.objects.size(), kCalibrationSample);
    calibrate(index, std::span(sample.objects).last(centres));
}

// Raising the capacity is the claim to learn. If this process fails, another tries later.
void note_growth(const Index& index, std::uint32_t tree, const Growth& growth, Bytes labels) {
    std::uint32_t id = 0;
    {
        MetaEdit meta(index.store);
        Generation* generation = meta->find(tree);
        if (generation == nullptr) {
            return;
        }
        generation->entries = std::max(generation->entries + growth.added, growth.at_least);
        generation->saturated += growth.saturated;
        if (generation == &meta->generations().back() && outgrown(*meta)) {
            generation->capacity = std::max(generation->capacity, 2 * generation->entries);
            generation->saturated = 0;
            id = ++meta->last_id;
        }
        meta.commit();
    }
    if (id == 0) {
        return;
    }
    try {
        add_learned_generation(index, id, labels);
    } catch (const Error& error) {
        // A function that is no metric must fail the next insertion too.
        if (error.code() == ErrorCode::NotMetric) {
            MetaEdit meta(index.store);
            if (Generation* generation = meta->find(tree)) {
                generation->capacity = 0;
                meta.commit();
            }
        }
        throw;
    }
}

}  // namespace

void insert(const Index& index, Tid tid, std::optional<Bytes> object, Bytes labels) {
    assert(labels.size() == index.labels.size());
    if (!object) {
        Buffer entry;
        append_null(entry, tid, labels);
        add_nulls(index.store, entry);
        return;
    }
    require_storable(*object);
    // VACUUM may drop the newest generation at any time. The insertion then starts again.
    for (;; poll_interrupts()) {
        Generations generations(index);
        if (generations.meta().generations().empty()) {
            generations.add_generation(std::nullopt, learn_model(index, {}, labels),
                                       index.metric.shape(*object), 0, kFirstCapacity);
            continue;
        }
        generations.require_shape(*object);
        allow_for(index, *object);
        const Generation& newest = generations.meta().generations().back();
        const std::optional<Tree> tree = generations.open(newest);
        if (!tree) {
            continue;
        }
        if (const std::optional<Growth> growth =
                index.method.insert(*tree, {tid, *object, labels})) {
            // Few insertions lock the metapage: counts are brought up to date only at a split.
            if (growth->added > 0 || growth->at_least >= newest.capacity) {
                note_growth(index, newest.id, *growth, labels);
            }
            return;
        }
    }
}

}  // namespace metricidx
