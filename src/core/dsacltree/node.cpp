#include "core/dsacltree/node.hpp"

#include "core/dsacltree/dsacltree.hpp"

namespace metricidx::dsacl {
namespace {

bool is_node(const Tree& tree, const Page& page, Time time) {
    return tree.owns(page) && Node(tree, page).cluster().time == time;
}

}  // namespace

Node::Node(const Tree& tree, const Byte* data, Block block) : NodeView(data, block), tree_(tree) {
    expect(header().page.tree == tree.id, block, "node of another tree");
    expect(header().width == 0 && header().has_payloads != 0 && cluster().neighbours <= count() &&
               cluster().radius >= 0 && (block != tree.root || cluster().time == 0),
           block, "malformed node header");
}

// Neighbours are younger than their node, which rules out cycles.
Neighbour Node::neighbour(std::size_t slot) const {
    const StoredObject bytes = payload(slot);
    expect(bytes.bytes.size() >= sizeof(Neighbour), block(), "malformed link");
    const auto found = head_of<Neighbour>(bytes);
    expect(found.time > cluster().time && found.radius >= 0, block(), "malformed link");
    return found;
}

Member Node::member(std::size_t slot) const {
    const StoredObject bytes = payload(slot);
    expect(bytes.bytes.size() >= sizeof(Member), block(), "malformed entry");
    return load<Member>(bytes.bytes.data());
}

std::optional<std::size_t> Node::slot_of(Time neighbour_time) const {
    for (std::size_t slot = 0; slot < cluster().neighbours; ++slot) {
        if (neighbour(slot).time == neighbour_time) {
            return slot;
        }
    }
    return std::nullopt;
}

std::vector<Entry> Node::neighbours() const {
    std::vector<Entry> found;
    for (std::size_t slot = 0; slot < cluster().neighbours; ++slot) {
        neighbour(slot);  // throws if it is malformed
        found.push_back(entry(slot));
    }
    return found;
}

Page Node::lock_neighbour(std::size_t slot, Lock mode) const {
    Page page = tree_.store.lock(neighbour(slot).block, mode);
    expect(is_node(tree_, page, neighbour(slot).time), page.block(),
           "node differs from its parent's link");
    return page;
}

void write_node(const Tree& tree, Byte* image, const ClusterHeader& cluster,
                std::span<const Entry> entries) {
    NodeHeader header{};
    header.page = {PageKind::Node, 0, 0, tree.id};
    header.has_payloads = 1;
    store(header.extra.data(), cluster);
    NodeView::write(image, header, entries);
}

Page lock_node(const Tree& tree, Place place, Lock mode) {
    if (place.time == 0) {
        return tree.lock_root(mode);
    }
    Page page = tree.store.lock(place.block, mode);
    if (!is_node(tree, page, place.time)) {
        page.unlock();
        // A node is freed together with its link, so a link to what is gone is damage.
        const Page parent = tree.store.lock(place.parent, Lock::Share);
        expect(!tree.owns(parent) || !Node(tree, parent).slot_of(place.time), place.block,
               "node differs from its parent's link");
    }
    return page;
}

NodeSummary DsaclTree::describe(const NodeView& node) const {
    const auto cluster = metricidx::load<ClusterHeader>(node.header().extra.data());
    return {cluster.neighbours == 0,
            node.count() - std::min<std::size_t>(cluster.neighbours, node.count()),
            std::size_t{cluster.depth} + 1};
}

void DsaclTree::init_root(const Tree& tree, Byte* image) const {
    write_node(tree, image, {}, {});
}

}  // namespace metricidx::dsacl
