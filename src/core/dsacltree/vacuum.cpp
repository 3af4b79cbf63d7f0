// Rows only ever move down, and VACUUM purges from the top down, so none slips past it. A node
// whose cluster is empty goes on routing, and takes in new rows, until nothing is left below it.
#include "core/dsacltree/dsacltree.hpp"
#include "core/dsacltree/node.hpp"

namespace metricidx::dsacl {
namespace {

// Visits nodes from the top down, each under an exclusive lock.
template <typename Visit>
void walk(const Tree& tree, Visit visit) {
    for (std::vector<Place> open{Place::of_root(tree)}; !open.empty();) {
        tree.store.pause();
        const Place place = open.back();
        open.pop_back();
        if (const Page page = lock_node(tree, place, Lock::Exclusive)) {
            const Node node(tree, page);
            for (std::size_t slot = 0; slot < node.cluster().neighbours; ++slot) {
                open.push_back(Place::of(node.neighbour(slot), place.block));
            }
            visit(place, page, node);
        }
    }
}

// Removes the dead members of a node, which is locked exclusively.
void purge(const Tree& tree, const Page& page, const Node& node, const IsDead& is_dead,
           VacuumCounts& counts) {
    std::vector<Entry> entries = node.entries();
    std::vector<Entry> cluster(entries.begin() + node.cluster().neighbours, entries.end());
    if (remove_dead(cluster, is_dead, counts)) {
        entries.resize(node.cluster().neighbours);
        entries.insert(entries.end(), cluster.begin(), cluster.end());
        Edit edit;
        write_node(tree, edit.overwrite(page), node.cluster(), entries);
        edit.commit();
    }
}

// A node's first neighbour must always fit, so its last one stays until there is room for that.
void free_empty_neighbours(const Tree& tree, const Page& page) {
    for (std::size_t slot = Node(tree, page).cluster().neighbours; slot-- > 0;) {
        const Node node(tree, page);
        const Page child = node.lock_neighbour(slot, Lock::Exclusive);
        ClusterHeader cluster = node.cluster();
        if (child.header().count == 0 &&
            (cluster.neighbours > 1 || node.used_bytes() + kLargestLink <= kNodeRoom)) {
            std::vector<Entry> entries = node.entries();
            entries.erase(entries.begin() + static_cast<std::ptrdiff_t>(slot));
            --cluster.neighbours;
            Edit edit;
            write_node(tree, edit.overwrite(page), cluster, entries);
            edit.overwrite(child);
            edit.commit();
        }
    }
}

}  // namespace

VacuumCounts DsaclTree::vacuum(const Tree& tree, const IsDead& is_dead, LiveSet& live) const {
    VacuumCounts counts;
    std::vector<Place> parents;
    walk(tree, [&](Place place, const Page& page, const Node& node) {
        if (node.cluster().neighbours > 0) {
            parents.push_back(place);
        }
        purge(tree, page, node, is_dead, counts);
    });
    for (; !parents.empty(); parents.pop_back()) {
        tree.store.pause();
        if (const Page page = lock_node(tree, parents.back(), Lock::Exclusive)) {
            free_empty_neighbours(tree, page);
            // Any link that this misses is to a copy of the current epoch.
            for (const Entry& neighbour : Node(tree, page).neighbours()) {
                live.mark(neighbour.tid);
            }
        }
    }
    return counts;
}

}  // namespace metricidx::dsacl
