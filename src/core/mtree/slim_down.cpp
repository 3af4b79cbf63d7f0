// The slim-down of Traina and others (2000). A leaf's outermost row moves to a sibling whose ball
// covers it already, so the first ball shrinks and none grows.
#include "core/mtree/mtree.hpp"
#include "core/mtree/node.hpp"

namespace metricidx::mtree {
namespace {

// Each leaf gives up a row in each round. Later rounds find little.
constexpr int kMostRounds = 16;

// The leaves of one parent, in memory.
class Siblings {
public:
    Siblings(const Tree& tree, NodeBuilder parent) : tree_(tree), parent_(std::move(parent)) {
        for (const Entry& routing : parent_.entries) {
            const Page page = tree.store.lock(link_in(routing.payload()).child, Lock::Share);
            leaves_.push_back(NodeBuilder::of(tree, Node(tree, page)));
        }
        for (const Entry& routing : parent_.entries) {
            centres_.push_back(
                tree.metric.prepare(read_object(tree, routing, 1, scratch_).value()));
        }
    }

    void slim_down() {
        bool moved = true;
        for (int round = 0; round < kMostRounds && moved; ++round) {
            moved = false;
            for (NodeBuilder& leaf : leaves_) {
                moved |= leaf.entries.size() > 1 && move_outermost(leaf);
            }
        }
    }

    // No process can see the tree yet, so its pages need not change at once.
    void write(Block parent) {
        for (std::size_t i = 0; i < leaves_.size(); ++i) {
            parent_.entries[i] = leaves_[i].reroute(parent_.entries[i], kInfinity);
            write_node(leaves_[i], link_in(parent_.entries[i].payload()).child);
        }
        write_node(parent_, parent);
    }

private:
    void write_node(const NodeBuilder& node, Block block) {
        const Page page = tree_.store.lock(block, Lock::Exclusive);
        Edit edit;
        node.write(edit.overwrite(page));
        edit.commit();
    }

    // To the nearest sibling that covers it and has room. That must be nearer than its own centre,
    // or rows could go round in circles.
    bool move_outermost(NodeBuilder& from) {
        const auto outermost = std::ranges::max_element(
            from.entries, {}, [](const Entry& entry) { return parent_distance(entry.payload()); });
        const Bytes object = read_object(tree_, *outermost, 0, scratch_).value();
        std::pair<double, NodeBuilder*> best(parent_distance(outermost->payload()), nullptr);
        for (std::size_t i = 0; i < leaves_.size(); ++i) {
            NodeBuilder& leaf = leaves_[i];
            if (&leaf == &from || leaf.weight() + leaf.weight(*outermost) > kNodeRoom) {
                continue;
            }
            poll_interrupts();
            const double cutoff = std::min(leaf.radius(), best.first);
            const double distance = measure(*centres_[i], object, cutoff);
            if (distance <= cutoff && distance < best.first) {
                best = {distance, &leaf};
            }
        }
        if (best.second == nullptr) {
            return false;
        }
        set_parent_distance(best.second->entries.emplace_back(*outermost), best.first);
        from.entries.erase(outermost);
        return true;
    }

    const Tree& tree_;
    NodeBuilder parent_;
    std::vector<NodeBuilder> leaves_;
    std::vector<std::unique_ptr<Query>> centres_;
    Buffer scratch_;
};

}  // namespace

void slim_down(const Tree& tree) {
    for (std::vector<Block> open{tree.root}; !open.empty();) {
        tree.store.pause();
        const Block block = open.back();
        open.pop_back();
        NodeBuilder node = NodeBuilder::of(tree, Node(tree, tree.store.lock(block, Lock::Share)));
        if (node.level == 1) {
            Siblings siblings(tree, std::move(node));
            siblings.slim_down();
            siblings.write(block);
        } else if (node.level > 1) {
            for (const Entry& routing : node.entries) {
                open.push_back(link_in(routing.payload()).child);
            }
        }
    }
}

}  // namespace metricidx::mtree
