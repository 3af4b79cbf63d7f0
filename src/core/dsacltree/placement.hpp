// Takes one row from a node down to where it belongs: a new row from the root, or an evicted one
// from its cluster. The way is planned with no lock held, and then followed with coupled locks.
#pragma once

#include <map>

#include "core/dsacltree/node.hpp"

namespace metricidx::dsacl {

class Placement {
public:
    // A new row.
    Placement(const Tree& tree, Entry member, Bytes object);

    // A member of the cluster at `from`. `vacuum_cycle` is the metapage's, from before it was read
    // there.
    Placement(const Tree& tree, Entry member, Bytes object, Place from, std::uint32_t vacuum_cycle);

    struct Eviction {
        Entry member;
        Place from;
    };

    enum class Outcome {
        Placed,
        Changed,  // another process got in the way
        Blocked,  // `eviction()` has to be carried out first
    };

    // No page may be locked. The row moves in one atomic change, or not at all.
    Outcome attempt(Growth& growth);
    const Eviction& eviction() const { return eviction_; }

private:
    // A node on the way.
    struct Hop {
        Place place;
        double distance;           // to the centre
        bool can_branch = false;   // has room for another neighbour
        bool must_change = false;  // its bounds do not allow for the row yet
    };

    // Of a new neighbour, if it is not the row itself.
    struct Centre {
        Buffer object;
        double distance;
    };

    // What happens at the last hop.
    enum class End {
        Join,    // the row joins the cluster
        Branch,  // it becomes the centre of a new neighbour
        Evict,   // the cluster's farthest member has to make way for it
        Lost,    // a node or a centre has been freed
    };

    // Fills `path_`. It locks one node at a time, and measures with none locked.
    End plan();

    // Cuts the path back to the node that gets the new neighbour. `depth` is that of the last hop.
    End branch_within_depth(std::uint32_t depth);

    // As `measure`. Nothing if the centre has been freed.
    std::optional<double> distance_to(const Entry& neighbour, double cutoff);

    // Whether the node has room for the row as a member, or as a neighbour once `freed` bytes have
    // left it.
    bool joins(const Node& node) const;
    bool can_branch(const Node& node, std::size_t freed) const;

    bool covers(const Neighbour& neighbour, double distance) const;

    // Follows `path_` with coupled locks, and ends in `join` or `branch` if it is still good.
    Outcome commit(End end, Growth& growth);
    Lock lock_for(std::size_t hop, End end) const;
    bool pass(const Page& page, std::size_t hop, Lock held);

    // The pages are locked exclusively. `source` counts only for an evicted row, which leaves it.
    void join(const Page& source, const Page& last, Growth& growth);
    void branch(const Page& root, const Page& source, const Page& last, const Entry& link,
                Growth& growth);

    const Tree& tree_;
    Entry member_;
    Buffer object_;
    std::unique_ptr<Query> query_;
    bool evicted_;
    std::uint32_t vacuum_cycle_;
    std::vector<Hop> path_;
    std::map<Time, double> measured_;  // exact distances to centres, kept between attempts
    std::optional<Centre> abridged_;
    Eviction eviction_;
    Buffer scratch_;
};

}  // namespace metricidx::dsacl
