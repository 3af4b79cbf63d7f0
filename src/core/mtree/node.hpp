// Nodes and their entries. Every payload starts with the distance to the node's routing object,
// which is not kept up in the root. A routing entry goes on with a `Link`. Then comes the object.
#pragma once

#include "core/index/method.hpp"
#include "core/metric/triangle.hpp"

namespace metricidx::mtree {

// Names a node's routing object and the older rows below it. Any change to those gives it a new
// stamp, in its parent too; adding a row or removing a dead one does not. No stamp is used twice.
enum class Stamp : std::uint64_t {};

// A fresh stamp. `which` tells apart the nodes that come from one change.
inline Stamp successor(Stamp stamp, unsigned which) {
    return Stamp{scramble(number(stamp) + which + 1)};
}

struct Link {
    double radius;  // covers every row below
    Stamp stamp;
    Block child;
    std::uint32_t level;
};

inline constexpr std::size_t kLinkAt = sizeof(double);

inline std::size_t head_size(unsigned level) {
    return kLinkAt + (level == 0 ? 0 : sizeof(Link));
}

inline double parent_distance(StoredObject payload) {
    return load<double>(payload.bytes.data());
}

inline Link link_in(StoredObject payload) {
    return load<Link>(payload.bytes.data() + kLinkAt);
}

inline StoredObject object_in(StoredObject payload, unsigned level) {
    return {payload.bytes.subspan(head_size(level)), payload.external};
}

// `distance` is to the node's routing object. `link` is null for a row.
Entry make_entry(Tid tid, Bytes columns, double distance, const Link* link, StoredObject object);

// A large object is copied to the object file.
Entry routing_entry(const Tree& tree, const Link& link, Bytes rings, double distance, Bytes object,
                    RoutingObjects& routing_objects);

void set_parent_distance(Entry& entry, double distance);

// The object of an entry of a node at `level`, or nothing if VACUUM has freed it. No page may be
// locked.
std::optional<Bytes> read_object(const Tree& tree, const Entry& entry, unsigned level,
                                 Buffer& scratch);

class Node : public NodeView {
public:
    // Throws unless this is a well-formed node of the tree.
    Node(const Tree& tree, const Byte* data, Block block);
    Node(const Tree& tree, const Page& page) : Node(tree, page.data(), page.block()) {}

    Stamp stamp() const { return load<Stamp>(header().extra.data()); }

    // Checked to be long enough.
    StoredObject body(std::size_t slot) const {
        const StoredObject bytes = payload(slot);
        expect(bytes.bytes.size() >= head_size(level()), block(), "malformed entry");
        return bytes;
    }

    Link link(std::size_t slot) const;

    // Nothing if the node no longer links to that block under that stamp.
    std::optional<std::size_t> slot_of(const Link& wanted) const;

    // Locks a child, and throws unless it is what this node says. This node must be locked.
    Page lock_child(std::size_t slot, Lock mode) const;

    std::size_t weight() const;

private:
    const Tree& tree_;
};

// A node away from its page.
struct NodeBuilder {
    const Tree* tree;
    unsigned level;
    Stamp stamp;
    std::vector<Entry> entries;

    static NodeBuilder of(const Tree& tree, const Node& node);

    NodeHeader header() const;
    void write(Byte* image) const { NodeView::write(image, header(), entries); }

    // The share of kNodeRoom that an entry counts for, which may be more than its size.
    std::size_t weight(const Entry& entry) const;
    std::size_t weight_for(std::size_t object_size, bool external) const;
    std::size_t weight() const;

    // What the parent's routing entry must cover, as far as the stored distances tell.
    double radius() const;
    Box box() const;

    Link link(Block block) const { return {radius(), stamp, block, level}; }

    // An existing routing entry, made to fit this node's stamp and entries. `most_radius` is
    // a radius that is known to cover them.
    Entry reroute(const Entry& routing, double most_radius) const;
};

// The most that any entry at a level weighs.
std::size_t heaviest(const Tree& tree, unsigned level);

// Whether a page is still the node that a link was made for.
bool is_node(const Tree& tree, const Page& page, const Link& link);

}  // namespace metricidx::mtree
