#include "core/mtree/node.hpp"

#include "core/mtree/mtree.hpp"

namespace metricidx::mtree {
namespace {

// Pages would hold hundreds of references or of short routing objects. Such balls are too large to
// prune, and an insertion would have to measure every one.
constexpr std::size_t kLeastWeight = kNodeRoom / 40;

// No real tree is this high. A check holds a lock for each level, and a store allows only so many.
constexpr unsigned kLevelLimit = 48;

std::size_t weight_of(const NodeHeader& header, std::size_t payload_size, bool external) {
    const std::size_t size = header.slot_size() + payload_size;
    return header.page.level > 0 || external ? std::max(size, kLeastWeight) : size;
}

std::size_t weight_of(const NodeHeader& header, StoredObject payload) {
    return weight_of(header, payload.bytes.size(), payload.external);
}

}  // namespace

Entry make_entry(Tid tid, Bytes columns, double distance, const Link* link, StoredObject object) {
    Buffer payload;
    payload.reserve(head_size(1) + object.bytes.size());
    append(payload, bytes_of(distance));
    if (link != nullptr) {
        append(payload, bytes_of(*link));
    }
    append(payload, object.bytes);
    return {tid, columns, {{payload.data(), payload.size()}, object.external}};
}

void set_parent_distance(Entry& entry, double distance) {
    store(entry.payload_bytes(), distance);
}

std::optional<Bytes> read_object(const Tree& tree, const Entry& entry, unsigned level,
                                 Buffer& scratch) {
    return tree.objects.read(level == 0 ? owner_of(entry.tid) : copy_named(entry.tid),
                             object_in(entry.payload(), level), scratch);
}

Node::Node(const Tree& tree, const Byte* data, Block block) : NodeView(data, block), tree_(tree) {
    expect(header().page.tree == tree.id, block, "node of another tree");
    expect(header().width == tree.width_at(level()) && header().has_payloads != 0 &&
               (level() == 0 || count() > 0) && level() < kLevelLimit,
           block, "malformed node header");
}

Link Node::link(std::size_t slot) const {
    const Link found = link_in(body(slot));
    expect(found.level < level() && found.radius >= 0, block(), "malformed link");
    return found;
}

std::optional<std::size_t> Node::slot_of(const Link& wanted) const {
    for (std::size_t slot = 0; level() > 0 && slot < count(); ++slot) {
        if (const Link found = link(slot);
            found.stamp == wanted.stamp && found.child == wanted.child) {
            return slot;
        }
    }
    return std::nullopt;
}

Page Node::lock_child(std::size_t slot, Lock mode) const {
    Page page = tree_.store.lock(link(slot).child, mode);
    expect(is_node(tree_, page, link(slot)), page.block(), "node differs from its parent's link");
    return page;
}

std::size_t Node::weight() const {
    std::size_t total = 0;
    for (std::size_t slot = 0; slot < count(); ++slot) {
        total += weight_of(header(), payload(slot));
    }
    return total;
}

bool is_node(const Tree& tree, const Page& page, const Link& link) {
    return tree.owns(page) && page.header().level == link.level &&
           Node(tree, page).stamp() == link.stamp;
}

NodeBuilder NodeBuilder::of(const Tree& tree, const Node& node) {
    // Reading an entry throws if it is malformed, so the copies need no further check.
    for (std::size_t slot = 0; slot < node.count(); ++slot) {
        if (node.level() == 0) {
            node.body(slot);
        } else {
            node.link(slot);
        }
    }
    return {&tree, node.level(), node.stamp(), node.entries()};
}

NodeHeader NodeBuilder::header() const {
    NodeHeader header{};
    header.page = {PageKind::Node, static_cast<Byte>(level), 0, tree->id};
    header.width = tree->width_at(level);
    header.has_payloads = 1;
    store(header.extra.data(), stamp);
    return header;
}

std::size_t NodeBuilder::weight(const Entry& entry) const {
    return weight_of(header(), entry.payload());
}

std::size_t NodeBuilder::weight_for(std::size_t object_size, bool external) const {
    return weight_of(header(), head_size(level) + object_size, external);
}

std::size_t NodeBuilder::weight() const {
    const NodeHeader layout = header();
    std::size_t total = 0;
    for (const Entry& entry : entries) {
        total += weight_of(layout, entry.payload());
    }
    return total;
}

std::size_t heaviest(const Tree& tree, unsigned level) {
    return NodeBuilder{&tree, level, {}, {}}.weight_for(kMaxInline, false);
}

double NodeBuilder::radius() const {
    const Triangle triangle(tree->metric.traits());
    double most = 0;
    for (const Entry& entry : entries) {
        double reach = parent_distance(entry.payload());
        if (level > 0) {
            reach = triangle.ball(reach, link_in(entry.payload()).radius).max;
        }
        most = std::max(most, reach);
    }
    return most;
}

Box NodeBuilder::box() const {
    return tree->box_of(level, entries);
}

Entry routing_entry(const Tree& tree, const Link& link, Bytes rings, double distance, Bytes object,
                    RoutingObjects& routing_objects) {
    const Tid name =
        object.size() > kMaxInline ? routing_objects.name(object, number(link.stamp)) : Tid{0};
    ObjectRef ref{};
    return make_entry(name, rings, distance, &link, tree.place(copy_named(name), object, ref));
}

Entry NodeBuilder::reroute(const Entry& routing, double most_radius) const {
    const StoredObject payload = routing.payload();
    const Link link{std::min(radius(), most_radius), stamp, link_in(payload).child, level};
    return make_entry(routing.tid, box().corners(), parent_distance(payload), &link,
                      object_in(payload, 1));
}

void MTree::init_root(const Tree& tree, Byte* image) const {
    NodeBuilder{&tree, 0, Stamp{scramble(tree.id)}, {}}.write(image);
}

}  // namespace metricidx::mtree
