#include "core/dsacltree/placement.hpp"

#include <cassert>

#include "core/dsacltree/dsacltree.hpp"

namespace metricidx::dsacl {
namespace {

// Sorted input always takes the newest neighbour, and would make a list. Below this depth a row
// becomes a neighbour of an ancestor instead, which breaks no rule that searches rely on.
constexpr std::uint32_t kUsualDepth = 32;

// From this depth on no row is evicted. It could only go further down, and would have too few
// ancestors to turn to before kUsualDepth.
constexpr std::uint32_t kNoEvictionDepth = kUsualDepth - 8;

// Links take at most this much of a page, and at most this much is kept free for those to come.
// The rest is the cluster's.
constexpr std::size_t kMostLinkBytes = kNodeRoom / 2;
constexpr std::size_t kMostReserve = kNodeRoom / 4;

// A page could hold hundreds of references, and so large a cluster would prune nothing.
constexpr std::size_t kExternalWeight = 200;

std::size_t member_size(const Node& node, std::size_t slot) {
    return size_of(object_after<Member>(node.payload(slot)));
}

// Whether a row of this size would be a centre that slows down every row which passes the node.
bool is_huge_outlier(const Tree& tree, const Node& node, std::size_t size) {
    if (!tree.metric.is_huge(size)) {
        return false;
    }
    std::vector<std::size_t> sizes;
    for (std::size_t slot = node.cluster().neighbours; slot < node.count(); ++slot) {
        sizes.push_back(member_size(node, slot));
    }
    return size > largest_usual_size(std::move(sizes));
}

std::size_t arity_of(const Tree& tree) {
    return tree.options.arity > 0 ? tree.options.arity : DsaclTree::kDefaultArity;
}

std::size_t link_bytes(const Node& node) {
    std::size_t bytes = 0;
    for (std::size_t slot = 0; slot < node.cluster().neighbours; ++slot) {
        bytes += kSlotSize + node.payload(slot).bytes.size();
    }
    return bytes;
}

std::size_t link_size(const Entry& member) {
    return kSlotSize + sizeof(Neighbour) + object_after<Member>(member.payload()).bytes.size();
}

std::optional<std::size_t> member_slot(const Node& node, const Entry& member) {
    for (std::size_t slot = node.count(); slot-- > node.cluster().neighbours;) {
        if (node.tid(slot) == member.tid && node.entry(slot) == member) {
            return slot;
        }
    }
    return std::nullopt;
}

}  // namespace

Placement::Placement(const Tree& tree, Entry member, Bytes object)
    : Placement(tree, std::move(member), object, Place::of_root(tree), 0) {
    evicted_ = false;
}

Placement::Placement(const Tree& tree, Entry member, Bytes object, Place from,
                     std::uint32_t vacuum_cycle)
    : tree_(tree),
      member_(std::move(member)),
      object_(copy_of(object)),
      query_(tree.prepare(object)),
      evicted_(true),
      vacuum_cycle_(vacuum_cycle) {
    // The stored distance is rounded. The cluster radius will take it over, so it must not be high.
    const auto head = head_of<Member>(member_.payload());
    const double stored = std::min<double>(head.distance, Member::kLargest);
    const double error = Member{Member::rounded(stored), 0}.error(tree.metric.traits());
    path_.push_back({from, std::max(stored - error, 0.0)});
}

// Room is kept for the neighbours to come, and always for one.
bool Placement::joins(const Node& node) const {
    const std::size_t links = node.cluster().neighbours;
    const std::size_t missing = arity_of(tree_) - std::min(links, arity_of(tree_));
    std::size_t reserve = std::min(missing * link_size(member_), kMostReserve);
    if (links == 0) {
        reserve = std::max(reserve, kLargestLink);
    }
    const std::size_t size = kSlotSize + member_.payload().bytes.size();
    return node.used_bytes() + size + reserve <= kNodeRoom &&
           (!member_.payload().external || node.count() < links + kNodeRoom / kExternalWeight);
}

bool Placement::can_branch(const Node& node, std::size_t freed) const {
    if (abridged_) {
        return node.cluster().neighbours == 0 && node.used_bytes() + kLargestLink <= kNodeRoom;
    }
    const std::size_t size = link_size(member_);
    return node.cluster().neighbours < arity_of(tree_) &&
           link_bytes(node) + size <= kMostLinkBytes &&
           node.used_bytes() + size <= kNodeRoom + freed;
}

bool Placement::covers(const Neighbour& neighbour, double distance) const {
    return distance <= neighbour.radius &&
           neighbour.oldest <= head_of<Member>(member_.payload()).time;
}

std::optional<double> Placement::distance_to(const Entry& neighbour, double cutoff) {
    const Time time = head_of<Neighbour>(neighbour.payload()).time;
    if (const auto known = measured_.find(time); known != measured_.end()) {
        return known->second;
    }
    poll_interrupts();
    const std::optional<Bytes> centre = read_centre(tree_, neighbour, scratch_);
    if (!centre) {
        return std::nullopt;
    }
    const double distance = measure(*query_, *centre, cutoff);
    if (distance <= cutoff) {
        measured_[time] = distance;
    }
    return distance;
}

Placement::End Placement::branch_within_depth(std::uint32_t depth) {
    const std::size_t first_depth = depth + 1 - path_.size();
    // The deepest node with room above kUsualDepth, or failing that the highest with room.
    std::optional<std::size_t> chosen;
    for (std::size_t hop = 0; hop < path_.size(); ++hop) {
        if (path_[hop].can_branch && (!chosen || first_depth + hop < kUsualDepth)) {
            chosen = hop;
        }
    }
    expect(chosen.has_value(), path_.back().place.block, "no room for a neighbour");
    path_.resize(*chosen + 1);
    return End::Branch;
}

Placement::End Placement::plan() {
    path_.resize(1);
    abridged_.reset();
    bool would_branch = false;
    for (Random random(number(member_.tid));;) {
        Hop& hop = path_.back();
        Page page = lock_node(tree_, hop.place, Lock::Share);
        if (!page) {
            return End::Lost;
        }
        const Node node(tree_, page);
        const ClusterHeader cluster = node.cluster();
        const bool leaving = evicted_ && path_.size() == 1;
        if (!evicted_ && path_.size() == 1) {
            store(member_.payload_bytes(), Member{0, cluster.clock});
        }
        if (!leaving && joins(node)) {
            return End::Join;
        }
        if (would_branch) {
            path_.pop_back();
            return branch_within_depth(cluster.depth - 1);
        }
        if (!leaving && cluster.depth < kNoEvictionDepth && node.count() > cluster.neighbours &&
            Member::rounded(hop.distance) < node.member(node.count() - 1).distance &&
            !tree_.metric.is_huge(member_size(node, node.count() - 1))) {
            eviction_ = {node.entry(node.count() - 1), hop.place};
            return End::Evict;
        }
        hop.can_branch = can_branch(node, leaving ? kSlotSize + member_.payload().bytes.size() : 0);
        hop.must_change = hop.distance < cluster.radius;
        const bool has_room_for_any_link = node.used_bytes() + kLargestLink <= kNodeRoom;
        const bool outlier = is_huge_outlier(tree_, node, object_.size());
        std::vector<Entry> neighbours = node.neighbours();
        page.unlock();

        random.shuffle(neighbours);  // so that equal values spread out
        std::pair<double, const Entry*> nearest(kInfinity, nullptr);
        for (const Entry& neighbour : neighbours) {
            const std::optional<double> distance = distance_to(neighbour, nearest.first);
            if (!distance) {
                return End::Lost;
            }
            if (*distance < nearest.first) {
                nearest = {*distance, &neighbour};
            }
        }
        if (nearest.second == nullptr && outlier && !leaving && has_room_for_any_link &&
            cluster.depth < kUsualDepth) {
            // With no sibling to be nearer to, any centre will do.
            Buffer centre = tree_.metric.abridge(object_);
            const double distance = measure(*query_, centre);
            abridged_ = Centre{std::move(centre), distance};
            return End::Branch;
        }
        if (nearest.second == nullptr) {
            return branch_within_depth(cluster.depth);
        }
        // A new page is started only if the nearest neighbour's is full.
        would_branch = hop.can_branch && !outlier && hop.distance <= nearest.first;
        const auto next = head_of<Neighbour>(nearest.second->payload());
        hop.must_change |= !covers(next, nearest.first);
        path_.push_back({Place::of(next, hop.place.block), nearest.first});
    }
}

// Makes a node's bounds allow for the row below it. Returns false if the next node is gone, or if
// the page has to change and is `held` only for sharing.
bool Placement::pass(const Page& page, std::size_t hop, Lock held) {
    const Node node(tree_, page);
    const Hop& next = path_[hop + 1];
    const std::optional<std::size_t> slot = node.slot_of(next.place.time);
    if (!slot) {
        return false;
    }
    ClusterHeader cluster = node.cluster();
    if (covers(node.neighbour(*slot), next.distance) && cluster.radius <= path_[hop].distance) {
        return true;
    }
    if (held == Lock::Share) {
        return false;
    }
    Neighbour neighbour = node.neighbour(*slot);
    neighbour.radius = std::max(neighbour.radius, next.distance);
    neighbour.oldest = std::min(neighbour.oldest, head_of<Member>(member_.payload()).time);
    cluster.radius = std::min(cluster.radius, path_[hop].distance);
    Edit edit;
    Byte* const image = edit.change(page);
    store(node.payload_in(image, *slot), neighbour);
    Node::set_cluster(image, cluster);
    edit.commit();
    return true;
}

Lock Placement::lock_for(std::size_t hop, End end) const {
    const bool last = hop + 1 == path_.size();
    // The first page loses an evicted row. For a new row it is the root, which has the clock.
    const bool written = hop == 0 && (evicted_ || end == End::Branch);
    return last || written || path_[hop].must_change ? Lock::Exclusive : Lock::Share;
}

// The pages that the last change will touch stay locked: the root, for its clock, if a node is
// made, and the cluster that the row leaves.
Placement::Outcome Placement::commit(End end, Growth& growth) {
    assert(end == End::Join || end == End::Branch);
    std::optional<std::uint32_t> vacuum_cycle;
    if (evicted_ && member_.payload().external) {
        vacuum_cycle = vacuum_cycle_;
    }
    RoutingObjects routing_objects(tree_.store, vacuum_cycle);
    Entry link;
    if (end == End::Branch) {
        const Bytes centre = abridged_ ? abridged_->object : object_;
        const Tid name =
            centre.size() > kMaxInline ? routing_objects.name(centre, number(member_.tid)) : Tid{0};
        ObjectRef ref{};
        link = make_entry(name, Neighbour{}, tree_.place(copy_named(name), centre, ref));
    }
    if (!routing_objects.hold()) {
        return Outcome::Changed;
    }
    Page root;
    if (end == End::Branch && evicted_) {
        root = tree_.store.lock(tree_.root, Lock::Exclusive);
        if (!tree_.owns(root) || path_[0].place.block == tree_.root) {
            return Outcome::Changed;
        }
    }
    Page first = tree_.store.lock(path_[0].place.block, lock_for(0, end));
    if (!tree_.owns(first) || Node(tree_, first).cluster().time != path_[0].place.time ||
        (evicted_ && !member_slot(Node(tree_, first), member_))) {
        return Outcome::Changed;
    }
    Page below;
    for (std::size_t hop = 0; hop + 1 < path_.size(); ++hop) {
        const Page& page = hop == 0 ? first : below;
        if (!pass(page, hop, lock_for(hop, end))) {
            return Outcome::Changed;
        }
        const Node node(tree_, page);
        const std::size_t slot = node.slot_of(path_[hop + 1].place.time).value();
        below = node.lock_neighbour(slot, lock_for(hop + 1, end));
        if (!evicted_ && end == End::Join) {
            first.unlock();
        }
    }
    const Page& last = below ? below : first;
    if (end == End::Join) {
        if (!joins(Node(tree_, last))) {
            return Outcome::Changed;
        }
        join(first, last, growth);
    } else {
        const bool in_place = evicted_ && !below;
        const std::size_t freed = in_place ? kSlotSize + member_.payload().bytes.size() : 0;
        if (!can_branch(Node(tree_, last), freed)) {
            return Outcome::Changed;
        }
        branch(evicted_ ? root : first, first, last, link, growth);
    }
    return Outcome::Placed;
}

void Placement::join(const Page& source, const Page& last, Growth& growth) {
    assert(!evicted_ || source.block() != last.block());
    Edit edit;
    if (evicted_) {
        const Node from(tree_, source);
        from.erase(edit.change(source), member_slot(from, member_).value());
    }
    const Node node(tree_, last);
    const Member head{Member::rounded(path_.back().distance),
                      head_of<Member>(member_.payload()).time};
    std::size_t slot = node.count();
    while (slot > node.cluster().neighbours && node.member(slot - 1).distance > head.distance) {
        --slot;
    }
    node.insert(edit.change(last), slot,
                make_entry(member_.tid, head, object_after<Member>(member_.payload())));
    growth.at_least = node.count() + 1 - node.cluster().neighbours;
    edit.commit();
}

// Some of the three pages may be the same one.
void Placement::branch(const Page& root, const Page& source, const Page& last, const Entry& link,
                       Growth& growth) {
    const Node node(tree_, last);
    ClusterHeader cluster = node.cluster();
    std::vector<Entry> entries = node.entries();
    const Time time = head_of<Member>(member_.payload()).time;
    const double distance = abridged_ ? abridged_->distance : 0;
    const Page page = tree_.store.allocate();
    Edit edit;
    ClusterHeader top = Node(tree_, root).cluster();
    ++top.clock;
    const Time now = top.clock;
    if (&root == &last) {
        cluster = top;
    } else {
        Node::set_cluster(edit.change(root), top);
    }
    if (evicted_) {
        const Node from(tree_, source);
        const std::size_t slot = member_slot(from, member_).value();
        if (&source == &last) {
            entries.erase(entries.begin() + static_cast<std::ptrdiff_t>(slot));
        } else {
            from.erase(edit.change(source), slot);
        }
    }
    entries.insert(entries.begin() + cluster.neighbours,
                   make_entry(link.tid, Neighbour{distance, now, time, page.block(), 0},
                              object_after<Neighbour>(link.payload())));
    cluster.radius = std::min(cluster.radius, path_.back().distance);
    ++cluster.neighbours;
    growth.added += entries.size() * 2 / 3;
    write_node(tree_, edit.overwrite(last), cluster, entries);
    const Entry centre = make_entry(member_.tid, Member{Member::rounded(distance), time},
                                    object_after<Member>(member_.payload()));
    write_node(tree_, edit.overwrite(page), {kInfinity, now, 0, 0, cluster.depth + 1},
               {&centre, 1});
    edit.commit();
}

Placement::Outcome Placement::attempt(Growth& growth) {
    const End end = plan();
    if (end == End::Lost) {
        return Outcome::Changed;
    }
    if (end == End::Evict) {
        return Outcome::Blocked;
    }
    return commit(end, growth);
}

}  // namespace metricidx::dsacl
