// The nodes of the B+-tree. Each knows the range of keys that it is responsible for. A leaf's
// entries are in no order, and an inner node's are in order of key.
#pragma once

#include "core/index/method.hpp"

namespace metricidx::spb {

// The TID makes keys unique.
struct Key {
    std::uint64_t curve;
    Tid tid;

    auto operator<=>(const Key&) const = default;  // NOLINT(modernize-use-nullptr)
};

struct KeyRange {
    Key low{0, Tid{0}};
    Key high{~0ULL, Tid{~0ULL}};  // the first key beyond

    bool operator==(const KeyRange&) const = default;
    bool contains(Key key) const { return low <= key && key < high; }
    bool contains(const KeyRange& other) const { return low <= other.low && other.high <= high; }
};

class Node : public NodeView {
public:
    // Throws unless this is a well-formed node of the tree.
    Node(const Tree& tree, const Byte* data, Block block);
    Node(const Tree& tree, const Page& page) : Node(tree, page.data(), page.block()) {}

    KeyRange range() const { return load<KeyRange>(header().extra.data()); }
    Key key(std::size_t slot) const;

    // Of inner nodes.
    Block child(std::size_t slot) const { return load<Block>(link(slot) + sizeof(std::uint64_t)); }
    KeyRange child_range(std::size_t slot) const {
        return {key(slot), slot + 1 < count() ? key(slot + 1) : range().high};
    }
    std::size_t slot_for(Key key) const;  // of the child whose range holds the key
    Box child_box(std::size_t slot) const { return tree_.box_at(*this, slot); }
    bool can_take_child() const;

    // Locks a child, and throws unless it is what this node says. This node must be locked.
    Page lock_child(std::size_t slot, Lock mode) const;

    // Of leaves. The result may point into `scratch`.
    StoredObject object(std::size_t slot, Signature& scratch) const {
        if (header().has_payloads != 0) {
            return payload(slot);
        }
        gather(slot, scratch.data());
        return {{scratch.data(), tree_.mapping().width()}};
    }

private:
    const Byte* link(std::size_t slot) const;

    const Tree& tree_;
};

// A node away from its page.
struct NodeBuilder {
    const Tree* tree;
    unsigned level;
    KeyRange range;
    std::vector<Entry> entries;

    static NodeBuilder of(const Tree& tree, const Node& node) {
        return {&tree, node.level(), node.range(), node.entries()};
    }

    NodeHeader header() const;
    std::size_t size() const { return size_in(header(), entries); }
    void write(Byte* image) const { NodeView::write(image, header(), entries); }
    Key key(const Entry& entry) const;
    Box box() const;

    // The entry by which a parent links to this node.
    Entry link(Block block) const;

    // Keeps between `least` and `most` bytes of entries, and returns the rest as the right
    // sibling. `keys` are those of the entries, which must be in order; there must be two or more.
    NodeBuilder cut(std::span<const Key> keys, std::size_t least, std::size_t most);
};

// Follows `key` from the root to the node at `level`, which is locked in `mode`. Returns the root
// if the tree is not that high, and nothing if it has been dropped. Each node stays locked until
// its child is. If `signature` is given, every box on the way is made to enclose it, and `mode`
// must be exclusive.
Page descend(const Tree& tree, Key key, unsigned level, Lock mode, const Byte* signature = nullptr);

}  // namespace metricidx::spb
