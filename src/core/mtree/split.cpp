#include "core/mtree/split.hpp"

#include <cassert>
#include <numeric>

namespace metricidx::mtree {
namespace {

// mM_RAD tries every pair of entries as routing objects. Here it tries the pairs of this many.
constexpr std::size_t kCandidates = 12;

// Nanoseconds for measuring all entries from the candidates. Beyond the first two, a candidate must
// fit in this, and one of those two is abridged if it alone does not.
constexpr double kSplitBudget = 1e8;

// Neither half gets less than this many tenths of the weight, so that equal entries part too.
constexpr std::size_t kLeastTenths = 3;

// A lighter node is not full, so another process has made room in it.
constexpr std::size_t kLeastToSplit = kNodeRoom * 3 / 4;

struct Halves {
    std::array<NodeBuilder, 2> nodes;
    std::array<Buffer, 2> objects;  // to route by
};

// How many tenths of the weight the first half may have and still take an entry at these distances.
std::size_t tenths_for_first(double to_first, double to_second) {
    if (to_first == to_second) {
        return 5;
    }
    return to_first < to_second ? 10 - kLeastTenths : kLeastTenths;
}

// Each entry goes to the nearer of two candidates, within the limits on weight. `first` and
// `second` are the entries' distances to those. Returns for each entry whether it goes to the
// second, and the larger radius.
std::pair<std::vector<bool>, double> partition(const NodeBuilder& node,
                                               const std::vector<double>& first,
                                               const std::vector<double>& second) {
    assert(first.size() == node.entries.size() && second.size() == node.entries.size());
    std::vector<std::size_t> order(node.entries.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::size_t i) { return first[i] - second[i]; });
    const std::size_t total = node.weight();
    std::vector<bool> sides(order.size());
    std::size_t weight = 0;
    double radius = 0;
    bool side = false;
    for (const std::size_t i : order) {
        // In this order, once an entry has gone to the second half, all later ones do.
        const bool first_full =
            weight > 0 && weight * 10 >= total * tenths_for_first(first[i], second[i]);
        if (first_full || i == order.back()) {
            side = true;
        }
        sides[i] = side;
        weight += node.weight(node.entries[i]);
        const double own = node.level == 0 ? 0 : link_in(node.entries[i].payload()).radius;
        radius = std::max(radius, (side ? second : first)[i] + own);
    }
    return {sides, radius};
}

// Two or more objects to try as routing objects. Nothing if an object has been freed.
std::optional<std::vector<Buffer>> choose_candidates(const NodeBuilder& node) {
    const Tree& tree = *node.tree;
    std::vector<std::size_t> sizes;
    for (const Entry& entry : node.entries) {
        sizes.push_back(size_of(object_in(entry.payload(), node.level)));
    }
    std::vector<std::size_t> picks(sizes.size());
    std::iota(picks.begin(), picks.end(), 0);
    Random(number(node.stamp)).shuffle(picks);
    const std::size_t usual = largest_usual_size(sizes);
    std::stable_partition(picks.begin(), picks.end(),
                          [&](std::size_t pick) { return sizes[pick] <= usual; });
    picks.resize(std::min(picks.size(), kCandidates));
    std::vector<Buffer> candidates;
    double spent = 0;
    Buffer scratch;
    for (const std::size_t pick : picks) {
        double cost = 0;
        for (const std::size_t size : sizes) {
            cost += tree.metric.cost(sizes[pick], size);
        }
        spent += cost;
        if (candidates.size() >= 2 && (spent > kSplitBudget || sizes[pick] > usual)) {
            break;
        }
        const auto object = read_object(tree, node.entries[pick], node.level, scratch);
        if (!object) {
            return std::nullopt;
        }
        candidates.push_back(cost > kSplitBudget ? tree.metric.abridge(*object) : copy_of(*object));
    }
    return candidates;
}

// To each of the node's entries. Nothing if an object has been freed.
std::optional<std::vector<double>> distances_from(const NodeBuilder& node, Bytes centre) {
    const Tree& tree = *node.tree;
    const auto query = tree.prepare(centre);
    Buffer scratch;
    std::vector<double> distances;
    for (const Entry& entry : node.entries) {
        poll_interrupts();
        const std::optional<Bytes> object = read_object(tree, entry, node.level, scratch);
        if (!object) {
            return std::nullopt;
        }
        distances.push_back(measure(*query, *object));
    }
    return distances;
}

// Parts the entries by the pair of candidates whose larger radius is least. No page may be locked.
// Nothing if an object has been freed, which means that the node has changed.
std::optional<Halves> halve(const NodeBuilder& node) {
    assert(node.entries.size() >= 2);
    const std::optional<std::vector<Buffer>> candidates = choose_candidates(node);
    if (!candidates) {
        return std::nullopt;
    }
    std::vector<std::vector<double>> distances;  // for each candidate
    for (const Buffer& candidate : *candidates) {
        auto found = distances_from(node, candidate);
        if (!found) {
            return std::nullopt;
        }
        distances.push_back(std::move(*found));
    }
    std::array<std::size_t, 2> best{0, 1};
    double least = kInfinity;
    for (std::size_t a = 0; a < distances.size(); ++a) {
        for (std::size_t b = a + 1; b < distances.size(); ++b) {
            if (const double radius = partition(node, distances[a], distances[b]).second;
                radius < least) {
                least = radius;
                best = {a, b};
            }
        }
    }
    const std::vector<bool> sides = partition(node, distances[best[0]], distances[best[1]]).first;
    Halves halves;
    for (const unsigned side : {0, 1}) {
        NodeBuilder& half = halves.nodes[side];
        half = {node.tree, node.level, successor(node.stamp, side), {}};
        for (std::size_t i = 0; i < sides.size(); ++i) {
            if (sides[i] == (side == 1)) {
                set_parent_distance(half.entries.emplace_back(node.entries[i]),
                                    distances[best[side]][i]);
            }
        }
        halves.objects[side] = (*candidates)[best[side]];
    }
    return halves;
}

void point_at(Entry& routing, Block block) {
    Link link = link_in(routing.payload());
    link.child = block;
    store(routing.payload_bytes() + kLinkAt, link);
}

// Replacing one routing entry by two must fit whatever their size.
bool can_take_link(const Tree& tree, const Node& node) {
    return node.weight() + 2 * heaviest(tree, node.level()) <= kNodeRoom;
}

class Split {
public:
    Split(const Tree& tree, Paths& paths, Paths::Step step)
        : tree_(tree),
          paths_(paths),
          step_(step),
          routing_objects_(tree.store, Meta::read(tree.store).vacuum_cycle) {}

    // Copies the node, and makes its halves and their routing entries with no lock held. Returns
    // false if the node has changed.
    bool prepare() {
        Paths::Step found = step_;
        Page page = paths_.lock(found, Lock::Share);
        if (!page || found != step_ || page.header().count < 2) {
            return false;
        }
        std::memcpy(before_.data(), page.data(), kPageSize);
        const NodeBuilder node = NodeBuilder::of(tree_, Node(tree_, page));
        page.unlock();
        stamp_ = successor(node.stamp, 2);
        if (node.weight() > kLeastToSplit) {
            halves_ = halve(node);
        }
        const Paths::Step parent = paths_.parent(step_);
        Buffer scratch;
        const auto above = parent == Paths::kRoot
                               ? Bytes()
                               : read_object(tree_, paths_.routing(parent), 1, scratch);
        if (!halves_ || !above) {
            return false;
        }
        for (std::size_t side = 0; side < 2; ++side) {
            const Buffer& object = halves_->objects[side];
            const double distance =
                parent == Paths::kRoot ? 0 : measure(*tree_.prepare(object), *above);
            const NodeBuilder& half = halves_->nodes[side];

            routes_[side] = routing_entry(tree_, half.link(kNoBlock), half.box().corners(),
                                          distance, object, routing_objects_);
        }
        return true;
    }

    // Writes the parent and both halves as one change, unless the node differs from the copy. The
    // root keeps its block, and its entries move to two new pages.
    void commit(Growth& growth) {
        assert(halves_);
        const Paths::Step parent = paths_.parent(step_);
        if (!routing_objects_.hold()) {
            return;
        }
        const Page top = tree_.store.lock(
            parent == Paths::kRoot ? tree_.root : paths_.link(parent).child, Lock::Exclusive);
        if (!tree_.owns(top) ||
            (parent != Paths::kRoot && !is_node(tree_, top, paths_.link(parent)))) {
            return;
        }
        const Node above(tree_, top);
        NodeBuilder links{&tree_, above.level() + 1, stamp_, {}};
        Page left;
        if (step_ != Paths::kRoot) {
            const std::optional<std::size_t> slot = above.slot_of(paths_.link(step_));
            if (!slot || !can_take_link(tree_, above)) {
                return;
            }
            left = above.lock_child(*slot, Lock::Exclusive);
            links = NodeBuilder::of(tree_, above);
            links.entries.erase(links.entries.begin() + static_cast<std::ptrdiff_t>(*slot));
        }
        if (std::memcmp((left ? left : top).data(), before_.data(), kPageSize) != 0) {
            return;
        }
        const std::array<Page, 2> pages{left ? std::move(left) : tree_.store.allocate(),
                                        tree_.store.allocate()};
        Edit edit;
        Byte* const top_image = edit.overwrite(top);
        for (const std::size_t side : {0, 1}) {
            point_at(links.entries.emplace_back(routes_[side]), pages[side].block());
            halves_->nodes[side].write(edit.overwrite(pages[side]));
        }
        links.write(top_image);
        edit.commit();
        if (halves_->nodes[1].level == 0) {
            growth.note_split(tree_.mapping(), halves_->nodes[0].entries,
                              halves_->nodes[1].entries);
        }
    }

private:
    const Tree& tree_;
    Paths& paths_;
    Paths::Step step_;
    RoutingObjects routing_objects_;
    PageImage before_;
    Stamp stamp_{};  // for the new root, if the root is split
    std::optional<Halves> halves_;
    std::array<Entry, 2> routes_;
};

}  // namespace

void split(const Tree& tree, Paths& paths, Paths::Step step, Growth& growth) {
    while (step != Paths::kRoot) {
        Paths::Step parent = paths.parent(step);
        const Page page = paths.lock(parent, Lock::Share);
        if (!page || parent != paths.parent(step)) {
            return;
        }
        if (can_take_link(tree, Node(tree, page))) {
            break;
        }
        step = parent;
    }
    if (Split attempt(tree, paths, step); attempt.prepare()) {
        attempt.commit(growth);
    }
}

}  // namespace metricidx::mtree
