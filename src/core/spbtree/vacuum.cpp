// VACUUM walks each level in order of key, not of block, so a split cannot carry an entry past it.
#include "core/spbtree/node.hpp"
#include "core/spbtree/spbtree.hpp"

namespace metricidx::spb {
namespace {

// Siblings merge if they leave this much room, so that the next insertion does not part them.
constexpr std::size_t kMergedSize = kNodeRoom * 3 / 4;

class Vacuum {
public:
    Vacuum(const Tree& tree, const IsDead& is_dead) : tree_(tree), is_dead_(&is_dead) {}

    VacuumCounts run() {
        // Merging inner nodes makes siblings of leaves that were not, so go round again.
        do {
            tidy_level(0);
            is_dead_ = nullptr;
            merged_ = false;
            unsigned level = 1;
            while (tidy_level(level)) {
                ++level;
            }
        } while (merged_);
        lower_root<Node>(tree_);
        return counts_;
    }

private:
    // Returns whether the node changed.
    bool purge(NodeBuilder& node) {
        return node.level == 0 && is_dead_ != nullptr &&
               remove_dead(node.entries, *is_dead_, counts_);
    }

    // Returns false if the level is the root's, or above it.
    bool tidy_level(unsigned level) {
        for (Key next = KeyRange().low; next != KeyRange().high;) {
            tree_.store.pause();
            const Page page = descend(tree_, next, level + 1, Lock::Exclusive);
            if (!page) {
                return false;
            }
            if (page.header().level <= level) {
                if (NodeBuilder root = NodeBuilder::of(tree_, Node(tree_, page)); purge(root)) {
                    Edit edit;
                    root.write(edit.overwrite(page));
                    edit.commit();
                }
                return false;
            }
            next = tidy_child(page, next);
        }
        return true;
    }

    // Purges the child that holds `key`, tightens its box, and merges it into its left sibling if
    // they fit. The parent is locked exclusively. Returns the first key beyond the child.
    Key tidy_child(const Page& parent, Key key) {
        const Node above(tree_, parent);
        const std::size_t slot = above.slot_for(key);
        const Page left_page = slot > 0 ? above.lock_child(slot - 1, Lock::Exclusive) : Page();
        const Page page = above.lock_child(slot, Lock::Exclusive);
        NodeBuilder node = NodeBuilder::of(tree_, Node(tree_, page));
        const bool purged = purge(node);
        const std::size_t left_size = left_page ? Node(tree_, left_page).used_bytes() : 0;
        Edit edit;
        if (left_page &&
            (left_size == 0 || node.entries.empty() || left_size + node.size() <= kMergedSize)) {
            NodeBuilder left = NodeBuilder::of(tree_, Node(tree_, left_page));
            left.entries.insert(left.entries.end(), node.entries.begin(), node.entries.end());
            left.range.high = node.range.high;
            NodeBuilder links = NodeBuilder::of(tree_, above);
            links.entries[slot - 1] = left.link(left_page.block());
            links.entries.erase(links.entries.begin() + static_cast<std::ptrdiff_t>(slot));
            links.write(edit.overwrite(parent));
            left.write(edit.overwrite(left_page));
            edit.overwrite(page);
            merged_ = true;
        } else {
            const Box box = node.box();
            if (!std::ranges::equal(box.corners(), above.child_box(slot).corners())) {
                above.scatter(edit.change(parent), slot, box.corners().data());
            }
            if (purged) {
                node.write(edit.overwrite(page));
            }
        }
        edit.commit();
        return node.range.high;
    }

    const Tree& tree_;
    const IsDead* is_dead_;  // null once every leaf has been purged
    VacuumCounts counts_;
    bool merged_ = false;
};

}  // namespace

VacuumCounts SpbTree::vacuum(const Tree& tree, const IsDead& is_dead, LiveSet& /*live*/) const {
    return Vacuum(tree, is_dead).run();
}

}  // namespace metricidx::spb
