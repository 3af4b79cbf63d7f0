#include "core/spbtree/node.hpp"

#include <bit>
#include <cassert>

#include "core/spbtree/spbtree.hpp"

namespace metricidx::spb {
namespace {

// An inner entry's payload: the curve part of its lowest key, and its child.
constexpr std::size_t kLinkSize = sizeof(std::uint64_t) + sizeof(Block);

bool has_payloads(const Tree& tree, unsigned level) {
    return level > 0 || !tree.mapping().holds_object();
}

// The roundest key that is above `left` and at most `right`.
Key separator(Key left, Key right) {
    if (left.curve == right.curve) {
        return right;
    }
    const int kept = std::countl_zero(left.curve ^ right.curve) + 1;
    return {right.curve >> (64 - kept) << (64 - kept), Tid{0}};
}

}  // namespace

Node::Node(const Tree& tree, const Byte* data, Block block) : NodeView(data, block), tree_(tree) {
    expect(header().page.tree == tree.id, block, "node of another tree");
    expect(header().width == tree.width_at(level()) &&
               (header().has_payloads != 0) == has_payloads(tree, level()) &&
               (level() == 0 || count() > 0) && range().low < range().high,
           block, "malformed node header");
}

const Byte* Node::link(std::size_t slot) const {
    const Bytes bytes = payload(slot).bytes;
    expect(bytes.size() == kLinkSize, block(), "malformed link");
    return bytes.data();
}

Key Node::key(std::size_t slot) const {
    if (level() > 0) {
        return {load<std::uint64_t>(link(slot)), tid(slot)};
    }
    Signature signature;
    gather(slot, signature.data());
    return {tree_.curve_key(signature.data()), tid(slot)};
}

std::size_t Node::slot_for(Key wanted) const {
    std::size_t low = 0;
    for (std::size_t high = count(); high - low > 1;) {
        const std::size_t middle = (low + high) / 2;
        if (key(middle) <= wanted) {
            low = middle;
        } else {
            high = middle;
        }
    }
    expect(child_range(low).contains(wanted), block(), "keys out of order");
    return low;
}

bool Node::can_take_child() const {
    return used_bytes() + header().slot_size() + kLinkSize <= kNodeRoom;
}

Page Node::lock_child(std::size_t slot, Lock mode) const {
    Page page = tree_.store.lock(child(slot), mode);
    const Node node(tree_, page);
    expect(node.level() + 1 == level(), page.block(), "node at the wrong level");
    expect(node.range() == child_range(slot), page.block(), "key range differs from the parent's");
    return page;
}

NodeHeader NodeBuilder::header() const {
    NodeHeader header{};
    header.page = {PageKind::Node, static_cast<Byte>(level), 0, tree->id};
    header.width = tree->width_at(level);
    header.has_payloads = has_payloads(*tree, level) ? 1 : 0;
    store(header.extra.data(), range);
    return header;
}

Key NodeBuilder::key(const Entry& entry) const {
    if (level == 0) {
        return {tree->curve_key(entry.columns()), entry.tid};
    }
    return {Reader(entry.payload().bytes).get<std::uint64_t>(), entry.tid};
}

Box NodeBuilder::box() const {
    return tree->box_of(level, entries);
}

Entry NodeBuilder::link(Block block) const {
    std::array<Byte, kLinkSize> payload;
    store(payload.data(), range.low.curve);
    store(payload.data() + sizeof(std::uint64_t), block);
    return {range.low.tid, box().corners(), {payload}};
}

// A cut between keys that differ in a high bit follows a border between large cells of the curve,
// which keeps the boxes on both sides small. Among equals the latest cut wins.
NodeBuilder NodeBuilder::cut(std::span<const Key> keys, std::size_t least, std::size_t most) {
    assert(entries.size() >= 2 && keys.size() == entries.size());
    const NodeHeader layout = header();
    std::size_t best = 1;
    int best_height = -1;
    std::size_t size = size_in(layout, entries[0]);
    for (std::size_t i = 1; i < entries.size() && size <= most; ++i) {
        const int height =
            size < least ? -1 : 64 - std::countl_zero(keys[i - 1].curve ^ keys[i].curve);
        if (height >= best_height) {
            best = i;
            best_height = height;
        }
        size += size_in(layout, entries[i]);
    }
    const Key border = level == 0 ? separator(keys[best - 1], keys[best]) : keys[best];
    const auto first = entries.begin() + static_cast<std::ptrdiff_t>(best);
    NodeBuilder right{tree,
                      level,
                      {border, range.high},
                      {std::make_move_iterator(first), std::make_move_iterator(entries.end())}};
    entries.erase(first, entries.end());
    range.high = border;
    return right;
}

// Locks cannot be upgraded, so a descent that finds it needs an exclusive lock starts again. Once
// it has enlarged a box it takes exclusive locks all the way down.
Page descend(const Tree& tree, Key key, unsigned level, Lock mode, const Byte* signature) {
    assert(signature == nullptr || mode == Lock::Exclusive);
    unsigned exclusive_from = level;
    Lock root_mode = Lock::Share;
    for (;; poll_interrupts()) {
        Page page = tree.lock_root(root_mode);
        if (!page) {
            return page;
        }
        expect(Node(tree, page).range() == KeyRange(), page.block(), "root lacks part of the keys");
        Lock held = root_mode;
        const auto mode_at = [&](unsigned at) { return at <= exclusive_from ? mode : Lock::Share; };
        if (held == Lock::Share && mode_at(page.header().level) != Lock::Share) {
            root_mode = mode;
            continue;
        }
        while (page.header().level > level) {
            const Node node(tree, page);
            const std::size_t slot = node.slot_for(key);
            if (signature != nullptr) {
                if (Box box = node.child_box(slot); box.add(signature)) {
                    if (held == Lock::Share) {
                        exclusive_from = node.level();
                        break;
                    }
                    Edit edit;
                    node.scatter(edit.change(page), slot, box.corners().data());
                    edit.commit();
                }
            }
            held = mode_at(node.level() - 1);
            page = node.lock_child(slot, held);
        }
        if (page.header().level <= level) {
            return page;
        }
    }
}

void SpbTree::init_root(const Tree& tree, Byte* image) const {
    NodeBuilder{&tree, 0, {}, {}}.write(image);
}

}  // namespace metricidx::spb
