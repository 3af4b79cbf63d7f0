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

// What learning may take of an insertion.
struct LearningBudget {
    std::size_t sample_bytes;
    double step_nanoseconds;  // there are about four steps, and calibration is another
};

// VACUUM refits a built-in metric's mapping at leisure. It never calls a user's function.
constexpr LearningBudget kForBuiltIn{1U << 19U, 3e7};
constexpr LearningBudget kForFunction{Reservoir::kMostBytes, 2.5e8};

// No step can do with fewer distances than this.
constexpr double kFewestDistances = 200;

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

Sample sample_for_learning(const Index& index, std::uint64_t entries) {
    const bool built_in = index.metric.traits().built_in;
    const LearningBudget budget = built_in ? kForBuiltIn : kForFunction;
    Sample sample = sample_index(index, Reservoir::kMostObjects, budget.sample_bytes)
                        .take(static_cast<double>(entries), kWidening);
    sample.step_nanoseconds = budget.step_nanoseconds;
    if (built_in) {
        std::erase_if(sample.objects, [&](const Buffer& object) {
            return index.metric.cost(object.size(), object.size()) * kFewestDistances >
                   budget.step_nanoseconds;
        });
    }
    return sample;
}

void set_capacity(const Index& index, std::uint32_t tree, std::uint64_t capacity) {
    MetaEdit meta(index.store);
    if (Generation* generation = meta->find(tree)) {
        generation->capacity = capacity;
        meta.commit();
    }
}

// Learning holds no lock, and other processes go on inserting meanwhile.
void add_learned_generation(const Index& index, std::uint32_t id, Bytes labels) {
    Generations generations(index);
    const Meta& meta = generations.meta();
    if (meta.generations().empty()) {
        return;
    }
    Sample sample = sample_for_learning(index, meta.entries());
    if (!admit_function(index, sample.objects, meta.entries())) {
        return;
    }
    sample.drop_misleading();
    const std::uint64_t capacity = capacity_after(meta.entries(), sample);
    const Generation& newest = meta.generations().back();
    const std::optional<Tree> tree = generations.open(newest);
    if (!sample.is_varied() && tree && tree->mapping().kind() != MappingKind::None) {
        set_capacity(index, newest.id, newest.entries + capacity);  // there is nothing new to learn
        return;
    }
    sample.rows = static_cast<double>(std::max(capacity, meta.entries()));
    const Model model = learn_model(index, sample, labels);
    if (model.mapping->kind() != MappingKind::None) {
        generations.add_generation(id, model, meta.shape, 0, capacity);
    }
    keep_for_calibration(sample.objects);
    calibrate(index, sample.objects, 2 * sample.step_nanoseconds.value());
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
            set_capacity(index, tree, 0);
        }
        throw;
    }
}

// Nothing if the tree takes no more rows. A refit adds a newer one, and then waits for the writers
// of this one before it reads its rows.
std::optional<Growth> insert_if_newest(const Index& index, const Tree& tree, Row row) {
    const PageStore::Writing writing(index.store, tree.id);
    const Meta meta = Meta::read(index.store);
    if (meta.generations().empty() || meta.generations().back().id != tree.id) {
        return std::nullopt;
    }
    return index.method.insert(tree, row);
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
                insert_if_newest(index, *tree, {tid, *object, labels})) {
            // Few insertions lock the metapage: counts are brought up to date only at a split.
            if (growth->added > 0 || growth->at_least >= newest.capacity) {
                note_growth(index, newest.id, *growth, labels);
            }
            return;
        }
    }
}

}  // namespace metricidx
