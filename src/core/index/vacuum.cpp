// Entries go first and their objects afterwards, so no entry ever links to a freed object.
#include "core/index/index_scan.hpp"

namespace metricidx {
namespace {

// Records the tree's true size, or drops it if it is empty.
void settle(PageStore& store, std::uint32_t id, const VacuumCounts& counts) {
    MetaEdit meta(store);
    Generation* const generation = meta->find(id);
    expect(generation != nullptr, kMetaBlock, "missing generation");
    meta->refit.removed += counts.removed;
    const Page root = store.lock(generation->root, Lock::Exclusive);
    if (root.header().count == 0) {
        meta.edit().overwrite(root);
        std::copy(generation + 1, meta->slots.data() + meta->header.count, generation);
        --meta->header.count;
        meta->slots[meta->header.count] = {};
    } else {
        generation->entries = counts.kept;
        generation->saturated = std::min(generation->saturated, counts.kept);
    }
    meta.commit();
}

}  // namespace

VacuumResult vacuum(const Index& index, const IsDead& is_dead) {
    LiveSet live(index.store);
    Generations generations(index);
    VacuumResult result{remove_nulls(index.store, is_dead)};
    for (const Tree& tree : generations.open_all()) {
        const VacuumCounts counts = index.method.vacuum(tree, is_dead, live);
        settle(index.store, tree.id, counts);
        result.entries.kept += counts.kept;
        result.entries.removed += counts.removed;
    }
    // The latest claim may still become a generation, unless it was one and has been dropped.
    const Meta meta = Meta::read(index.store);
    const bool claim_open = !generations.meta().has(meta.last_id);
    result.free_pages = generations.objects().free_dead([&](Owner owner) {
        if (const std::optional<Tid> tid = row_of(owner)) {
            return is_dead(*tid);
        }
        if (is_copy(owner)) {
            return !live.keeps(owner);
        }
        // What is left is a tree, which owns its model and its nodes.
        const std::uint32_t id = tree_of(owner);
        const bool may_be_added = id > meta.last_id || (id == meta.last_id && claim_open);
        return !meta.has(id) && !may_be_added;
    });
    return result;
}

// The rows are listed first, as `vacuum` asks about them with pages locked.
void forget_dead_shape(const Index& index, const IsDead& is_dead) {
    std::unordered_set<Tid> dead;
    IndexScan scan(index, dcache::Use::None);
    for (auto hit = scan.next(); hit && !std::isnan(hit->distance); hit = scan.next()) {
        if (!is_dead(hit->tid)) {
            return;
        }
        dead.insert(hit->tid);
    }
    vacuum(index, [&](Tid tid) { return dead.contains(tid); });
}

}  // namespace metricidx
