#include "core/index/method.hpp"

namespace metricidx {

Page Tree::lock_root(Lock mode) const {
    Page page = store.lock(root, mode);
    if (!owns(page)) {
        page.unlock();
        expect(Meta::read(store).find(id) == nullptr, root, "missing root");
    }
    return page;
}

Box Tree::box_at(const NodeView& node, std::size_t slot) const {
    std::array<Byte, 2 * kMaxLabelled> corners;
    node.gather(slot, corners.data());
    Box box = empty_box();
    box.add_corners(corners.data());
    return box;
}

Box Tree::box_of(unsigned level, std::span<const Entry> entries) const {
    Box box = empty_box();
    for (const Entry& entry : entries) {
        if (level == 0) {
            box.add(entry.columns());
        } else {
            box.add_corners(entry.columns());
        }
    }
    return box;
}

bool remove_dead(std::vector<Entry>& entries, const IsDead& is_dead, VacuumCounts& counts) {
    const std::size_t removed =
        std::erase_if(entries, [&](const Entry& entry) { return is_dead(entry.tid); });
    counts.removed += removed;
    counts.kept += entries.size();
    return removed > 0;
}

// The larger half is about what a leaf holds on average, however the rows arrive.
void Growth::note_split(const Mapping& mapping, std::span<const Entry> left,
                        std::span<const Entry> right) {
    const std::span<const Entry> larger = left.size() > right.size() ? left : right;
    added += larger.size() * 9 / 8;
    for (const Entry& entry : larger) {
        if (mapping.saturated(entry.columns())) {
            ++saturated;
        }
    }
}

void Tree::check_signature(const NodeView& leaf, std::size_t slot, Bytes object) const {
    Signature stored{};
    Signature computed{};
    leaf.gather(slot, stored.data());
    mapping().map(metric, object, computed.data());
    const bool same =
        std::equal(stored.begin(), stored.begin() + mapping().width(), computed.begin());
    expect(same || excused(leaf.tid(slot), leaf.payload(slot)), leaf.block(),
           "signature does not match its object");
}

StoredObject Tree::place(Owner owner, Bytes object, ObjectRef& ref, std::size_t most) const {
    if (object.size() <= most) {
        return {object, false};
    }
    ref = objects.write(owner, object);
    return {bytes_of(ref), true};
}

StoredObject Tree::place(const Row& row, ObjectRef& ref, std::size_t most) const {
    if (row.stored.size == 0) {
        return place(owner_of(row.tid), row.object, ref, most);
    }
    ref = row.stored;
    return {bytes_of(ref), true};
}

}  // namespace metricidx
