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

    Outcome attempt(Growth& growth);
    const Eviction& eviction() const { return eviction_; }

private:
    struct Hop {
        Place place;
        double distance;          // to the centre
        bool can_branch = false;  // has room for another neighbour
        bool must_change = false;
    };

    enum class End { Join, Branch, Evict, Lost };

    End plan();
    End branch_within_depth(std::uint32_t depth);
    std::optional<double> distance_to(const Entry& neighbour, double cutoff);
    bool joins(const Node& node) const;
    bool can_branch(const Node& node, std::size_t freed) const;
    bool covers(const Neighbour& neighbour, double distance) const;
    Outcome commit(End end, Growth& growth);
    bool pass(const Page& page, std::size_t hop, Lock held);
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
    std::map<Time, double> measured_;
    Eviction eviction_;
    Buffer scratch_;
};

}  // namespace metricidx::dsacl
