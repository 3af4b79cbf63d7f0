// A node's entries are its neighbours, oldest first, and then its cluster, nearest first. A
// neighbour's entry holds a copy of its centre, and the centre's row is in its own cluster.
#pragma once

#include "core/index/method.hpp"
#include "core/metric/triangle.hpp"

namespace metricidx::dsacl {

// Counts the nodes ever made in a tree. A row of time t has seen every node of time t or less.
using Time = std::uint32_t;

struct ClusterHeader {
    double radius;  // of the cluster: no row below the node is nearer to its centre
    Time time;      // names the node; 0 for the root
    Time clock;     // in the root
    std::uint32_t neighbours;
    std::uint32_t depth;
};

struct Neighbour {
    double radius;  // covers its cluster and every row below
    Time time;
    Time oldest;  // no row in or below it is older
    Block block;
    std::uint32_t unused;
};

struct Member {
    float distance;  // to the centre; the root has none, and everything is at 0 from it
    Time time;

    // A float holds whole numbers up to here exactly. Otherwise it rounds by no more than a share
    // of the distance, or near zero by a fixed amount. Distances from kLargest on become infinite.
    static constexpr float kExactBelow = 1e7F;
    static constexpr double kRelativeError = 2e-7;
    static constexpr double kAbsoluteError = 1e-37;
    static constexpr double kLargest = 1e38;

    // How far the true distance may be from the stored one.
    double error(const Traits& traits) const {
        if (traits.integral && distance < kExactBelow) {
            return 0;
        }
        return distance * kRelativeError + kAbsoluteError;
    }

    static float rounded(double distance) {
        return distance < kLargest ? static_cast<float>(distance)
                                   : std::numeric_limits<float>::infinity();
    }
};

inline constexpr std::size_t kSlotSize = kTidSize + kPayloadEndSize;
inline constexpr std::size_t kLargestLink = kSlotSize + sizeof(Neighbour) + kMaxInline;

// A payload is a head, which is a Neighbour or a Member, and then an object.
template <typename Head>
Head head_of(StoredObject payload) {
    return Reader(payload.bytes).get<Head>();
}

template <typename Head>
StoredObject object_after(StoredObject payload) {
    Reader::require(payload.bytes.size() >= sizeof(Head));
    return {payload.bytes.subspan(sizeof(Head)), payload.external};
}

template <typename Head>
Entry make_entry(Tid tid, const Head& head, StoredObject object) {
    Buffer payload = copy_of(bytes_of(head));
    append(payload, object.bytes);
    return {tid, {}, {payload, object.external}};
}

class Node : public NodeView {
public:
    // Throws unless this is a well-formed node of the tree.
    Node(const Tree& tree, const Byte* data, Block block);
    Node(const Tree& tree, const Page& page) : Node(tree, page.data(), page.block()) {}

    ClusterHeader cluster() const { return load<ClusterHeader>(header().extra.data()); }
    Neighbour neighbour(std::size_t slot) const;
    Member member(std::size_t slot) const;
    std::optional<std::size_t> slot_of(Time neighbour_time) const;
    std::vector<Entry> neighbours() const;

    // Locks a neighbour, and throws unless it is what this node says. This node must be locked.
    Page lock_neighbour(std::size_t slot, Lock mode) const;

    // Changes the cluster's header in `image`, a copy of this page.
    static void set_cluster(Byte* image, const ClusterHeader& cluster) {
        store(image + offsetof(NodeHeader, extra), cluster);
    }

private:
    const Tree& tree_;
};

void write_node(const Tree& tree, Byte* image, const ClusterHeader& cluster,
                std::span<const Entry> entries);

// Where a node was seen.
struct Place {
    Block block;
    Time time;
    Block parent;

    static Place of_root(const Tree& tree) { return {tree.root, 0, kNoBlock}; }
    static Place of(const Neighbour& neighbour, Block parent) {
        return {neighbour.block, neighbour.time, parent};
    }
};

// Nothing if VACUUM has freed the node, which then had no row in or below it. No other page may be
// locked.
Page lock_node(const Tree& tree, Place place, Lock mode);

// Nothing if VACUUM has freed it.
inline std::optional<Bytes> read_centre(const Tree& tree, const Entry& neighbour, Buffer& scratch) {
    return tree.objects.read(copy_named(neighbour.tid),
                             object_after<Neighbour>(neighbour.payload()), scratch);
}

inline std::optional<Bytes> read_row(const Tree& tree, const Entry& member, Buffer& scratch) {
    return tree.objects.read(owner_of(member.tid), object_after<Member>(member.payload()), scratch);
}

}  // namespace metricidx::dsacl
