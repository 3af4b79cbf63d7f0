#include <xxhash.h>

#include <cassert>
#include <list>

#include "core/index/index.hpp"

namespace metricidx {
namespace {

std::uint64_t hash_of(Bytes bytes) {
    return XXH3_64bits(bytes.data(), bytes.size());
}

// The models that this process used last. They are found by content, so none is ever stale.
class ModelCache {
public:
    std::shared_ptr<const Model> find(std::uint64_t hash) {
        const auto found = std::ranges::find(items_, hash, &Item::hash);
        if (found == items_.end()) {
            return nullptr;
        }
        items_.splice(items_.begin(), items_, found);
        return found->model;
    }

    // Returns the one that it has already, if any.
    std::shared_ptr<const Model> add(std::uint64_t hash, Bytes bytes) {
        if (std::shared_ptr<const Model> known = find(hash)) {
            return known;
        }
        items_.push_front({hash, bytes.size(), std::make_shared<Model>(Model::load(bytes))});
        size_ += bytes.size();
        while (items_.size() > kMostItems || (size_ > kMostBytes && items_.size() > 1)) {
            size_ -= items_.back().size;
            items_.pop_back();
        }
        return items_.front().model;
    }

private:
    // A lookup walks the list, and a model of large pivots takes megabytes, so both are limited.
    static constexpr std::size_t kMostItems = 512;
    static constexpr std::size_t kMostBytes = 32U << 20U;

    struct Item {
        std::uint64_t hash;
        std::size_t size;
        std::shared_ptr<const Model> model;
    };

    std::list<Item> items_;
    std::size_t size_ = 0;
};

ModelCache models;

}  // namespace

Generations::Generations(const Index& index)
    : index_(index), meta_(Meta::read(index.store)), objects_(index.store, meta_.vacuum_cycle) {
    expect(Meta::text(meta_.method) == index.method.name(), kMetaBlock, "wrong index method");
    expect(meta_.labels == index.labels, kMetaBlock, "wrong filter columns");
    if (Meta::text(meta_.metric) != index.metric_identity()) {
        throw Error(ErrorCode::Stale, "index was built with another metric", {}, "REINDEX it.");
    }
}

double Generations::noise() const {
    if (index_.metric.traits().built_in) {
        return meta_.noise;
    }
    if (index_.unrecorded_noise) {
        return std::max(meta_.noise, *index_.unrecorded_noise);
    }
    return meta_.noise_known != 0 ? meta_.noise : kNoPruning;
}

std::optional<Buffer> Generations::verify_model(const Generation& generation) {
    Buffer bytes;
    if (!objects_.read(owner_of(generation.id), generation.model, bytes)) {
        expect(!Meta::read(index_.store).has(generation.id), generation.model.block,
               "missing mapping");
        return std::nullopt;
    }
    expect(hash_of(bytes) == generation.model_hash, generation.model.block, "damaged mapping");
    return bytes;
}

std::optional<Tree> Generations::open(const Generation& generation) {
    std::shared_ptr<const Model> model = models.find(generation.model_hash);
    if (!model) {
        const std::optional<Buffer> bytes = verify_model(generation);
        if (!bytes) {
            return std::nullopt;
        }
        model = models.add(generation.model_hash, *bytes);
    }
    expect(model->label_order.origins.size() == index_.labels.count(), generation.model.block,
           "damaged mapping");
    return tree_of(generation, std::move(model));
}

Tree Generations::tree_of(const Generation& generation, std::shared_ptr<const Model> model) {
    return Tree{index_.store,    objects_,         index_.metric, index_.options, generation.id,
                generation.root, std::move(model), noise(),       index_.is_dead, index_.labels};
}

std::vector<Tree> Generations::open_all() {
    std::vector<Tree> trees;
    for (const Generation& generation : meta_.generations()) {
        if (std::optional<Tree> tree = open(generation)) {
            trees.push_back(std::move(*tree));
        }
    }
    return trees;
}

void Generations::require_shape(Bytes object) const {
    if (!meta_.generations().empty()) {
        index_.metric.require_same_shape(meta_.shape, index_.metric.shape(object));
    }
}

void Generations::add_generation(std::optional<std::uint32_t> claim, const Model& model,
                                 std::uint32_t shape, std::uint64_t entries,
                                 std::uint64_t capacity) {
    const Buffer bytes = model.save();
    const std::uint64_t hash = hash_of(bytes);
    const std::shared_ptr<const Model> cached = models.add(hash, bytes);
    ObjectRef ref{};
    if (claim) {
        ref = objects_.write(owner_of(*claim), bytes);
    }
    MetaEdit meta(index_.store);
    const std::size_t count = meta->generations().size();
    if (claim) {
        const bool overtaken = meta->last_id != *claim;
        const bool emptied = count == 0 || meta->shape != shape;
        if (overtaken || emptied || count == Meta::kMaxGenerations) {
            return;
        }
    } else {
        if (count > 0) {
            return;
        }
        // A first generation is made under the lock, or its makers could overtake each other for
        // ever.
        ++meta->last_id;
        ref = objects_.write(owner_of(meta->last_id), bytes);
    }
    const Page root = index_.store.allocate();
    const Generation generation{meta->last_id, root.block(), ref, hash, entries, capacity, 0};
    index_.method.init_root(tree_of(generation, cached), meta.edit().overwrite(root));
    meta->shape = shape;
    assert(count < Meta::kMaxGenerations);
    meta->slots[count] = generation;
    ++meta->header.count;
    meta.commit();
}

Generation Generations::make_unlisted(std::uint32_t id, const Model& model) {
    const Buffer bytes = model.save();
    const ObjectRef ref = objects_.write(owner_of(id), bytes);
    const Page root = index_.store.allocate();
    const Generation generation{id, root.block(), ref, hash_of(bytes), 0, 0, 0};
    Edit edit;
    index_.method.init_root(tree_of(generation, models.add(generation.model_hash, bytes)),
                            edit.overwrite(root));
    edit.commit();
    return generation;
}

Model learn_model(const Index& index, const Sample& sample, Bytes labels) {
    Model model = Model::learn(index.metric, sample, index.method.model_options(index.options));
    model.label_order = LabelOrder::around(index.labels, labels);
    return model;
}

void create(const Index& index) {
    const Page page = index.store.first_page();
    Edit edit;
    store(edit.overwrite(page), Meta::initial(index.method.name(), index.metric_identity(),
                                              index.definition, index.labels));
    edit.commit();
}

void allow_for(const Index& index, Bytes object) {
    if (index.metric.may_give_nan(object) && Meta::read(index.store).may_give_nan == 0) {
        MetaEdit meta(index.store);
        meta->may_give_nan = 1;
        meta.commit();
    }
    if (!index.metric.defeats_bounds(object) || Meta::read(index.store).noise == kNoPruning) {
        return;
    }
    {
        MetaEdit meta(index.store);
        meta->noise = kNoPruning;
        meta->calibration = {};  // the planner then expects every row to be measured
        meta.commit();
    }
    warn({ErrorCode::BadValue, "a vector is too short to have a reliable cosine",
          "Answers stay exact, as every search of the index now measures all rows.",
          "Normalize or remove such vectors, and then REINDEX."});
}

void require_storable(Bytes object) {
    if (object.size() > ObjectFile::kMaxObject) {
        throw Error(ErrorCode::TooLarge, "value of " + std::to_string(object.size()) +
                                             " bytes exceeds the index's maximum of " +
                                             std::to_string(ObjectFile::kMaxObject));
    }
}

}  // namespace metricidx
