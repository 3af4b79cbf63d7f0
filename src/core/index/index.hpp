// An index: a metapage, a list of NULL keys, and a few trees.
//
// A tree's model is fixed, and a model learned from few or unrepresentative rows prunes badly. So
// when the newest tree has outgrown its model, another is started with a model learned from the
// rows so far. These generations grow geometrically, and a search descends them all at once.
// VACUUM merges them where that pays: see refit.hpp.
#pragma once

#include "core/index/method.hpp"

namespace metricidx {

// The parts that an operation works with. They must outlive it.
struct Index {
    PageStore& store;
    const Method& method;
    const Metric& metric;
    Options options;
    std::uint64_t definition = 0;  // a hash of a user's function

    // What a test of the function found when it could not be recorded, as on a standby.
    std::optional<double> unrecorded_noise;

    // Whether no snapshot can see a row any more. It is asked with no page locked, and may be
    // empty.
    IsDead is_dead;

    LabelLayout labels;  // only an SPB-tree may have any

    // The name on the metapage. A user's function may be renamed.
    std::string_view metric_identity() const {
        return metric.traits().built_in ? std::string_view(metric.traits().name) : "registered";
    }
};

// The index as one reading of the metapage shows it.
class Generations {
public:
    // Reads the metapage, so no page may be locked, here or in the functions below. Throws
    // ErrorCode::Stale if the index was built with another metric.
    explicit Generations(const Index& index);
    Generations(const Generations&) = delete;
    Generations& operator=(const Generations&) = delete;

    const Meta& meta() const { return meta_; }
    ObjectFile& objects() { return objects_; }

    // What bounds must allow for. A user's function that is not tested yet prunes nothing.
    double noise() const;

    // Nothing if the generation has been dropped since.
    std::optional<Tree> open(const Generation& generation);
    std::vector<Tree> open_all();

    // The stored form of a model, read from its pages and checked against its hash. Nothing if
    // the generation has been dropped since.
    std::optional<Buffer> verify_model(const Generation& generation);

    // Calls `read`, and returns false if a refit has replaced trees since this was made. What it
    // has read is then void, and so is any damage that it found.
    template <typename Read>
    bool read_intact(Read&& read) {
        const std::uint64_t locks = index_.store.locks_taken();
        try {
            read();
        } catch (const Error& error) {
            if (error.code() != ErrorCode::Corrupt || !rewritten()) {
                throw;
            }
            return false;
        }
        return index_.store.locks_taken() == locks || !rewritten();
    }

    // Throws unless the object can be compared with those in the index.
    void require_shape(Bytes object) const;

    // Writes a model and adds a generation with an empty tree. The first needs no claim, and a
    // later one's id was claimed by raising `last_id`. Does nothing if another process has got
    // ahead.
    void add_generation(std::optional<std::uint32_t> claim, const Model& model, std::uint32_t shape,
                        std::uint64_t entries, std::uint64_t capacity);

    // The same for a tree that the metapage does not list yet, under an id that has been claimed.
    Generation make_unlisted(std::uint32_t id, const Model& model);

private:
    bool rewritten() const { return Meta::read_rewrites(index_.store) != meta_.refit.rewrites; }
    Tree tree_of(const Generation& generation, std::shared_ptr<const Model> model);

    const Index& index_;
    Meta meta_;
    ObjectFile objects_;
};

// Calls read(generations), again and again if refits get in its way.
template <typename Read>
void read_generations(const Index& index, Read&& read) {
    for (;; poll_interrupts()) {
        Generations generations(index);
        if (generations.read_intact([&] { read(generations); })) {
            return;
        }
    }
}

// For rows like those of the sample, with labels like these.
Model learn_model(const Index& index, const Sample& sample, Bytes labels);

// Formats an empty store.
void create(const Index& index);

// A row with a NULL key has no object. If the newest generation is outgrown, this call also learns
// the model of the next, within a budget of time.
void insert(const Index& index, Tid tid, std::optional<Bytes> object, Bytes labels = {});

struct VacuumResult {
    VacuumCounts entries;
    std::uint32_t free_pages = 0;
};

// Removes dead rows, drops empty generations and frees objects. Only one may run at a time.
// `is_dead` is asked about every row at least once, perhaps with a page locked.
VacuumResult vacuum(const Index& index, const IsDead& is_dead);

// Throws ErrorCode::Corrupt at the first broken invariant. Visits every row that is not being added
// or removed meanwhile, perhaps more than once.
void check(const Index& index,
           const std::function<void(Tid, std::optional<Bytes> object, Bytes labels)>& visit);

// An index takes its shape from its first row. If `is_dead` holds for every row that has a key,
// this removes them, so that the next row chooses anew. As for `vacuum`, only one may run at a
// time.
void forget_dead_shape(const Index& index, const IsDead& is_dead);

// Call this before adding an object. If that defeats bounds, the index stops pruning, with a
// warning. If it may give NaN, so do the searches that take NaN for the nearest.
void allow_for(const Index& index, Bytes object);

// Throws if no index could hold the object.
void require_storable(Bytes object);

// The size at which the first generation, which has no mapping, is succeeded.
inline constexpr std::uint64_t kFirstCapacity = 64;

// How many more rows a model takes that was learned from this sample of so many. Each generation
// quadruples the index, which keeps the trees that a search descends few. But if the rows so far
// are a few values over and over, they may be placeholders, and others are looked for soon.
inline std::uint64_t capacity_after(std::uint64_t entries, const Sample& sample) {
    constexpr std::uint64_t kGrowth = 3;
    constexpr std::uint64_t kEntriesPerNewRow = 256;
    const bool doubtful = !sample.objects.empty() && !sample.is_varied();
    return std::max(doubtful ? entries / kEntriesPerNewRow : kGrowth * entries, kFirstCapacity);
}

}  // namespace metricidx
