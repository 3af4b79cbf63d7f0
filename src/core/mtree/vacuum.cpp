// VACUUM first purges every leaf, and then tidies from the leaves up: it shrinks balls and rings,
// frees empty nodes, and merges sparse leaves.
#include "core/mtree/mtree.hpp"
#include "core/mtree/paths.hpp"

namespace metricidx::mtree {
namespace {

// A leaf is sparse at about the least weight that a split leaves in one.
constexpr std::size_t kSparse = kNodeRoom * 3 / 10;

// Leaves merge if they leave this much room, so that the next insertion does not part them.
constexpr std::size_t kMergedSize = kNodeRoom * 3 / 4;

class Vacuum {
public:
    explicit Vacuum(const Tree& tree) : tree_(tree) {}

    // Visits every inner node, and with `leaves` every leaf too, under an exclusive lock.
    template <typename Visit>
    void walk(bool leaves, Visit visit) {
        paths_.emplace(tree_);
        for (std::vector<Paths::Step> open{Paths::kRoot}; !open.empty();) {
            tree_.store.pause();
            Paths::Step step = open.back();
            open.pop_back();
            const Page page = paths_->lock(step, Lock::Exclusive);
            if (!page) {
                break;
            }
            const Node node(tree_, page);
            for (std::size_t slot = 0; node.level() > 0 && slot < node.count(); ++slot) {
                const auto child = paths_->add(step, node, slot);
                if (child && (leaves || node.link(slot).level > 0)) {
                    open.push_back(*child);
                }
            }
            visit(step, page, node);
        }
    }

    // Removes dead rows, and notes the inner nodes for `tidy`.
    VacuumCounts purge(const IsDead& is_dead) {
        VacuumCounts counts;
        walk(true, [&](Paths::Step step, const Page& page, const Node& node) {
            if (node.level() > 0) {
                inner_.push_back(step);
            } else if (NodeBuilder leaf = NodeBuilder::of(tree_, node);
                       remove_dead(leaf.entries, is_dead, counts)) {
                Edit edit;
                leaf.write(edit.overwrite(page));
                edit.commit();
            }
        });
        return counts;
    }

    // Notes the copies of routing objects that are in use.
    void mark(LiveSet& live) {
        walk(false, [&](Paths::Step /*step*/, const Page& /*page*/, const Node& node) {
            for (std::size_t slot = 0; node.level() > 0 && slot < node.count(); ++slot) {
                live.mark(node.tid(slot));
            }
        });
    }

    // A child's step comes after its parent's.
    void tidy() {
        std::ranges::sort(inner_, std::greater());
        for (const Paths::Step step : inner_) {
            // Merging needs distances, and VACUUM must not depend on a user's function.
            while (tree_.metric.traits().built_in && merge_sparse_leaf(step)) {
            }
            tighten(step);
        }
        lower_root<Node>(tree_);
    }

private:
    // Nothing if the node has changed, or is no longer an inner node.
    Page lock_inner(Paths::Step wanted, Lock mode) {
        tree_.store.pause();
        Paths::Step step = wanted;
        Page page = paths_->lock(step, mode);
        if (!page || step != wanted || page.header().level == 0) {
            return {};
        }
        return page;
    }

    // Shrinks the ball and rings of each child, and frees the empty ones, one change at a time.
    // An inner node keeps its last child, even an empty leaf. Its own parent removes both.
    void tighten(Paths::Step step) {
        for (std::size_t slot = 0;;) {
            const Page top = lock_inner(step, Lock::Exclusive);
            if (!top || slot >= top.header().count) {
                return;
            }
            const Node above(tree_, top);
            const Page page = above.lock_child(slot, Lock::Exclusive);
            NodeBuilder node = NodeBuilder::of(tree_, Node(tree_, page));
            const Page only = node.level > 0 && node.entries.size() == 1
                                  ? Node(tree_, page).lock_child(0, Lock::Exclusive)
                                  : Page();
            const bool hollow = only && only.header().count == 0;
            if (hollow) {
                node = {&tree_, 0, successor(node.stamp, 0), {}};  // it becomes an empty leaf
            }
            NodeBuilder links = NodeBuilder::of(tree_, above);
            const bool freed = node.entries.empty() && links.entries.size() > 1;
            if (freed) {
                links.entries.erase(links.entries.begin() + static_cast<std::ptrdiff_t>(slot));
            } else {
                const Entry routing = node.reroute(links.entries[slot], above.link(slot).radius);
                const bool unchanged = links.entries[slot] == routing;
                links.entries[slot] = routing;
                ++slot;
                if (unchanged) {
                    continue;
                }
            }
            Edit edit;
            links.write(edit.overwrite(top));
            if (freed) {
                edit.overwrite(page);
            } else if (hollow) {
                node.write(edit.overwrite(page));
            }
            if (hollow) {
                edit.overwrite(only);
            }
            edit.commit();
        }
    }

    // Moves the lightest leaf's entries to the nearest sibling that has room. Returns whether it
    // did.
    bool merge_sparse_leaf(Paths::Step step) {
        std::vector<std::pair<std::size_t, Entry>> leaves;  // by weight
        if (const Page top = lock_inner(step, Lock::Share)) {
            const Node above(tree_, top);
            for (std::size_t slot = 0; slot < above.count(); ++slot) {
                const Page page = above.lock_child(slot, Lock::Share);
                if (page.header().level == 0 && page.header().count > 0) {
                    leaves.emplace_back(Node(tree_, page).weight(), above.entry(slot));
                }
            }
        }
        std::ranges::stable_sort(leaves, {}, [](const auto& leaf) { return leaf.first; });
        if (leaves.size() < 2 || leaves[0].first > kSparse) {
            return false;
        }
        const auto query = prepared(leaves[0].second);
        std::pair<double, const Entry*> best(kInfinity, nullptr);
        for (const auto& [weight, routing] : std::span(leaves).subspan(1)) {
            if (query && leaves[0].first + weight <= kMergedSize) {
                const double distance = distance_to(*query, routing, 1);
                if (distance < best.first) {
                    best = {distance, &routing};
                }
            }
        }
        return best.second != nullptr && merge(step, leaves[0].second, *best.second);
    }

    std::unique_ptr<Query> prepared(const Entry& routing) {
        const auto object = read_object(tree_, routing, 1, scratch_);
        return object ? tree_.metric.prepare(*object) : nullptr;
    }

    // Infinite if the object is gone, or has no distance that can be computed.
    double distance_to(Query& query, const Entry& entry, unsigned level) {
        poll_interrupts();
        const auto object = read_object(tree_, entry, level, scratch_);
        try {
            return object ? measure(query, *object) : kInfinity;
        } catch (const Error& error) {
            if (!error.is_about_a_pair()) {
                throw;
            }
            return kInfinity;
        }
    }

    // Takes the routing entries of two leaves of the node at `step`. It measures on a copy of the
    // first, and returns false if that has changed by the time that all three pages are locked.
    bool merge(Paths::Step step, const Entry& from, const Entry& into) {
        PageImage before;
        const Link source = link_in(from.payload());
        Page page = tree_.store.lock(source.child, Lock::Share);
        if (!is_node(tree_, page, source)) {
            return false;
        }
        std::memcpy(before.data(), page.data(), kPageSize);
        std::vector<Entry> moved = NodeBuilder::of(tree_, Node(tree_, page)).entries;
        page.unlock();
        const auto query = prepared(into);
        for (Entry& entry : moved) {
            const double distance = query ? distance_to(*query, entry, 0) : kInfinity;
            if (distance == kInfinity) {
                return false;
            }
            set_parent_distance(entry, distance);
        }
        const Page top = lock_inner(step, Lock::Exclusive);
        if (!top) {
            return false;
        }
        const Node above(tree_, top);
        const std::optional<std::size_t> source_slot = above.slot_of(source);
        const std::optional<std::size_t> slot = above.slot_of(link_in(into.payload()));
        if (!source_slot || !slot) {
            return false;
        }
        page = above.lock_child(*source_slot, Lock::Exclusive);
        const Page target = above.lock_child(*slot, Lock::Exclusive);
        NodeBuilder node = NodeBuilder::of(tree_, Node(tree_, target));
        node.entries.insert(node.entries.end(), moved.begin(), moved.end());
        node.stamp = successor(node.stamp, 0);
        if (std::memcmp(page.data(), before.data(), kPageSize) != 0 || node.weight() > kNodeRoom) {
            return false;
        }
        NodeBuilder links = NodeBuilder::of(tree_, above);
        links.entries[*slot] = node.reroute(links.entries[*slot], kInfinity);
        links.entries.erase(links.entries.begin() + static_cast<std::ptrdiff_t>(*source_slot));
        Edit edit;
        links.write(edit.overwrite(top));
        edit.overwrite(page);
        node.write(edit.overwrite(target));
        edit.commit();
        return true;
    }

    const Tree& tree_;
    std::optional<Paths> paths_;
    std::vector<Paths::Step> inner_;
    Buffer scratch_;
};

}  // namespace

VacuumCounts MTree::vacuum(const Tree& tree, const IsDead& is_dead, LiveSet& live) const {
    Vacuum pass(tree);
    const VacuumCounts counts = pass.purge(is_dead);
    pass.tidy();
    pass.mark(live);
    return counts;
}

}  // namespace metricidx::mtree
