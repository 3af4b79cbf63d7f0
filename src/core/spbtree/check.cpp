// Checks run beside writers. Each parent is compared with its child while both are locked, and
// rows are checked on a copy of their leaf.
#include "core/spbtree/node.hpp"
#include "core/spbtree/spbtree.hpp"

namespace metricidx::spb {
namespace {

void check_links(const Node& node) {
    expect(node.key(0) == node.range().low, node.block(), "keys out of order");
    for (std::size_t slot = 0; slot < node.count(); ++slot) {
        const KeyRange range = node.child_range(slot);
        expect(range.low < range.high, node.block(), "keys out of order");
    }
}

// Copies the leaf that `choose` leads to. With `verify`, checks the nodes on the way. Nothing if
// the tree has been dropped.
template <typename Choose>
std::optional<Node> copy_leaf(const Tree& tree, PageImage& image, bool verify, Choose choose) {
    Page page = tree.lock_root(Lock::Share);
    if (!page) {
        return std::nullopt;
    }
    expect(Node(tree, page).range() == KeyRange(), page.block(), "root lacks part of the keys");
    while (page.header().level > 0) {
        const Node node(tree, page);
        if (verify) {
            check_links(node);
        }
        const std::size_t slot = choose(node);
        Page child = node.lock_child(slot, Lock::Share);
        if (verify) {
            const Box inside = NodeBuilder::of(tree, Node(tree, child)).box();
            expect(!node.child_box(slot).add_corners(inside.corners().data()), page.block(),
                   "bounding box does not enclose its child");
        }
        page = std::move(child);
    }
    std::memcpy(image.data(), page.data(), kPageSize);
    return Node(tree, image.data(), page.block());
}

void visit_row(const Tree& tree, const Node& leaf, std::size_t slot, bool verify,
               const RowVisitor& visit) {
    poll_interrupts();
    Signature held;
    Buffer scratch;
    const Tid tid = leaf.tid(slot);
    const StoredObject stored = leaf.object(slot, held);
    const auto object = tree.objects.read(owner_of(tid), stored, scratch);
    if (!object) {
        return;
    }
    if (verify) {
        tree.check_signature(leaf, slot, *object);
    }
    Signature columns;
    leaf.gather(slot, columns.data());
    visit({tid, *object, Bytes(columns).subspan(tree.mapping().width(), tree.label_size),
           ref_of(stored)});
}

}  // namespace

void SpbTree::sample_rows(const Tree& tree, Random& random, bool verify,
                          const RowVisitor& visit) const {
    PageImage image;
    const auto any = [&](const Node& node) { return random.below(node.count()); };
    const std::optional<Node> leaf = copy_leaf(tree, image, false, any);
    if (!leaf || leaf->count() == 0) {
        return;
    }
    for (int i = 0; i < kRowsPerSample; ++i) {
        visit_row(tree, *leaf, any(*leaf), verify, visit);
    }
}

void SpbTree::visit_rows(const Tree& tree, bool verify, const RowVisitor& visit) const {
    PageImage image;
    for (Key next = KeyRange().low; next != KeyRange().high;) {
        poll_interrupts();
        const std::optional<Node> leaf =
            copy_leaf(tree, image, verify, [&](const Node& node) { return node.slot_for(next); });
        if (!leaf) {
            return;
        }

        for (std::size_t slot = 0; slot < leaf->count(); ++slot) {
            const Key key = leaf->key(slot);
            // A merge may have brought back keys that were visited already.
            if (key >= next || key < leaf->range().low) {
                visit_row(tree, *leaf, slot, verify, visit);
            }
            expect(leaf->range().contains(key), leaf->block(), "key outside its node's range");
        }
        require_distinct(*leaf);
        next = leaf->range().high;
    }
}

}  // namespace metricidx::spb
