// An insertion enlarges the boxes on its way down and appends to a leaf. If that is full, it splits
// one node and goes down again.
#include "core/spbtree/node.hpp"
#include "core/spbtree/spbtree.hpp"

namespace metricidx::spb {
namespace {

// The percentages of its bytes that the left half of a split may keep. The leeway lets the cut
// follow a border of the curve.
constexpr std::size_t kLeastLeftPercent = 35;
constexpr std::size_t kMostLeftPercent = 65;

// A node that overflows at its right end will probably go on doing so, and is left fuller: as full
// as the fillfactor says, or this default, with some leeway below that.
constexpr int kAppendPercent = 95;
constexpr std::size_t kLeastAppendPercent = 50;
constexpr std::size_t kAppendLeewayPercent = 15;

// Sorts the node's entries, and returns its upper part. `incoming` is the key that did not fit.
NodeBuilder halve(NodeBuilder& node, Block block, Key incoming) {
    std::vector<std::pair<Key, std::size_t>> order;
    for (const Entry& entry : node.entries) {
        order.emplace_back(node.key(entry), order.size());
    }
    std::ranges::sort(order);
    std::vector<Key> keys;
    std::vector<Entry> sorted;
    for (const auto& [key, slot] : order) {
        expect(node.range.contains(key) && (keys.empty() || keys.back() < key), block,
               "key outside its node's range, or repeated");
        keys.push_back(key);
        sorted.push_back(std::move(node.entries[slot]));
    }
    expect(keys.size() > 1, block, "malformed node header");
    node.entries = std::move(sorted);
    const std::size_t percent = node.size() / 100;
    if (keys.back() < incoming && keys.back().curve == incoming.curve) {
        const std::size_t fill =
            std::max(node.tree->options.fill(kAppendPercent), kLeastAppendPercent);
        return node.cut(keys, percent * (fill - kAppendLeewayPercent), percent * fill);
    }
    return node.cut(keys, percent * kLeastLeftPercent, percent * kMostLeftPercent);
}

void note_split(const NodeBuilder& left, const NodeBuilder& right, Growth& growth) {
    if (right.level == 0) {
        growth.note_split(right.tree->mapping(), left.entries, right.entries);
    }
}

// The root keeps its block, and its entries move to two new pages. It is locked exclusively.
void split_root(const Tree& tree, const Page& root, Key incoming, Growth& growth) {
    NodeBuilder left = NodeBuilder::of(tree, Node(tree, root));
    const NodeBuilder right = halve(left, root.block(), incoming);
    const Page left_page = tree.store.allocate();
    const Page right_page = tree.store.allocate();
    const NodeBuilder top{
        &tree, left.level + 1, {}, {left.link(left_page.block()), right.link(right_page.block())}};
    Edit edit;
    top.write(edit.overwrite(root));
    left.write(edit.overwrite(left_page));
    right.write(edit.overwrite(right_page));
    edit.commit();
    note_split(left, right, growth);
}

// Both pages are locked exclusively, and the parent has room for another link.
void split_child(const Tree& tree, const Page& parent, std::size_t slot, const Page& child,
                 Key incoming, Growth& growth) {
    NodeBuilder above = NodeBuilder::of(tree, Node(tree, parent));
    NodeBuilder left = NodeBuilder::of(tree, Node(tree, child));
    const NodeBuilder right = halve(left, child.block(), incoming);
    const Page right_page = tree.store.allocate();
    above.entries[slot] = left.link(child.block());
    above.entries.insert(above.entries.begin() + static_cast<std::ptrdiff_t>(slot) + 1,
                         right.link(right_page.block()));
    Edit edit;
    above.write(edit.overwrite(parent));
    left.write(edit.overwrite(child));
    right.write(edit.overwrite(right_page));
    edit.commit();
    note_split(left, right, growth);
}

// Splits the lowest node on the path of `key` whose parent has room for the new link, so that
// each split is one atomic change. Does nothing if another process has made room meanwhile.
void make_room(const Tree& tree, Key key, std::size_t payload_size, Growth& growth) {
    const auto full = [&](const Node& node) {
        return node.level() == 0 ? !node.has_room(payload_size) : !node.can_take_child();
    };
    for (unsigned level = 0;; ++level) {
        const Page page = descend(tree, key, level + 1, Lock::Exclusive);
        if (!page) {
            return;
        }
        const Node node(tree, page);
        if (node.level() <= level) {
            if (full(node)) {
                split_root(tree, page, key, growth);
            }
            return;
        }
        if (node.can_take_child()) {
            const std::size_t slot = node.slot_for(key);
            const Page child = node.lock_child(slot, Lock::Exclusive);
            if (full(Node(tree, child))) {
                split_child(tree, page, slot, child, key, growth);
            }
            return;
        }
    }
}

}  // namespace

std::optional<Growth> SpbTree::insert(const Tree& tree, Row row) const {
    Signature signature;
    tree.mapping().map(tree.metric, row.object, signature.data());
    std::ranges::copy(row.labels, signature.data() + tree.mapping().width());
    const Key key{tree.curve_key(signature.data()), row.tid};
    ObjectRef ref{};
    const Entry entry(row.tid, {signature.data(), tree.width_at(0)},
                      tree.mapping().holds_object() ? StoredObject() : tree.place(row, ref));
    Growth growth;
    for (;;) {
        Page leaf = descend(tree, key, 0, Lock::Exclusive, signature.data());
        if (!leaf) {
            return std::nullopt;
        }
        const Node node(tree, leaf);
        if (Edit edit; node.add(edit.change(leaf), entry)) {
            edit.commit();
            growth.at_least = node.count() + 1;
            return growth;
        }
        leaf.unlock();
        make_room(tree, key, entry.payload().bytes.size(), growth);
    }
}

}  // namespace metricidx::spb
