// An insertion goes down twice. First it chooses a path, measuring with no lock held. Then it
// follows that path with coupled locks, enlarging balls and rings, if the stamps are the same.
#include <queue>

#include "core/mtree/mtree.hpp"
#include "core/mtree/split.hpp"

namespace metricidx::mtree {
namespace {

// The inner nodes that a multi-way insertion may read, which bounds its cost.
constexpr int kMostWays = 24;

// Forced reinsertion takes one entry in this many out of a leaf.
constexpr std::ptrdiff_t kEntriesPerOutlier = 5;

// Every repeat of an insertion follows a split or another process's progress, so this many mean
// damage.
constexpr int kMostAttempts = 10000;

class Insertion {
public:
    Insertion(const Tree& tree, Query& query, Entry entry)
        : tree_(tree),
          triangle_(tree.metric.traits()),
          query_(query),
          entry_(std::move(entry)),
          paths_(tree),
          distances_(1) {}

    enum class Outcome {
        Added,
        Full,     // `leaf()` has to be split first
        Changed,  // another process got in the way
    };

    // May be called once.
    Outcome attempt(Growth& growth) {
        std::optional<Paths::Step> leaf;
        if (tree_.options.insertion == InsertionKind::MultiWay) {
            leaf = best_covering_leaf();
        }
        leaf_ = leaf ? *leaf : single_way();
        return follow(growth);
    }

    Paths& paths() { return paths_; }
    Paths::Step leaf() const { return leaf_; }

private:
    // The children of a node, if it is an inner node and has not changed.
    std::vector<Paths::Step> children(Paths::Step step) {
        std::vector<Paths::Step> found;
        Paths::Step locked = step;
        const Page page = paths_.lock(locked, Lock::Share);
        if (page && locked == step && page.header().level > 0) {
            const Node node(tree_, page);
            for (std::size_t slot = 0; slot < node.count(); ++slot) {
                if (const auto child = paths_.add(step, node, slot)) {
                    found.push_back(*child);
                }
            }
            if (!found.empty()) {
                distances_.resize(found.back() + 1);
            }
        }
        return found;
    }

    // The distance to a step's routing object. Infinite if it exceeds the cutoff, which the
    // distances to the parent's may prove without measuring.
    double measure_to(Paths::Step step, double cutoff) {
        poll_interrupts();
        const Entry& routing = paths_.routing(step);
        const Paths::Step parent = paths_.parent(step);
        if (parent != Paths::kRoot &&
            triangle_.via(distances_[parent], parent_distance(routing.payload())).min > cutoff) {
            return kInfinity;
        }
        const auto object = read_object(tree_, routing, 1, scratch_);
        distances_[step] = object ? measure(query_, *object, cutoff) : kInfinity;
        return distances_[step] <= cutoff ? distances_[step] : kInfinity;
    }

    // At each level: the nearest ball that covers the object, or else the one that grows least.
    Paths::Step single_way() {
        Random random(number(entry_.tid));
        for (Paths::Step step = Paths::kRoot;;) {
            std::vector<Paths::Step> options = children(step);
            random.shuffle(options);               // so that equal values spread out
            std::pair best(kInfinity, kInfinity);  // enlargement and distance
            for (const Paths::Step child : options) {
                const double radius = paths_.link(child).radius;
                // Once a ball covers the object, only a nearer one that covers it too can win.
                const double cutoff =
                    best.first > 0 ? radius + best.first : std::min(radius, best.second);
                const double distance = measure_to(child, cutoff);
                const std::pair cost(std::max(distance - radius, 0.0), distance);
                if (distance < kInfinity && cost < best) {
                    best = cost;
                    step = child;
                }
            }
            if (best.second == kInfinity || paths_.link(step).level == 0) {
                return step;
            }
        }
    }

    // The nearest leaf among those that cover the object all the way down (Skopal and others 2003).
    std::optional<Paths::Step> best_covering_leaf() {
        std::priority_queue<std::pair<double, Paths::Step>> open;
        open.emplace(0, Paths::kRoot);
        std::optional<Paths::Step> best;
        Random random(number(entry_.tid));
        for (int ways = 0; ways < kMostWays && !open.empty(); ++ways) {
            std::vector<Paths::Step> options = children(open.top().second);
            open.pop();
            random.shuffle(options);
            for (const Paths::Step child : options) {
                const Link link = paths_.link(child);
                const double nearest = link.level == 0 && best ? distances_[*best] : kInfinity;
                const double distance = measure_to(child, std::min(link.radius, nearest));
                if (distance < nearest && link.level == 0) {
                    best = child;
                } else if (distance < nearest) {
                    open.emplace(-distance, child);
                }
            }
        }
        return best;
    }

    // Locks cannot be upgraded, so finding that a ball must grow means starting again.
    Outcome follow(Growth& growth) {
        const std::vector<Paths::Step> path = paths_.path(leaf_);
        for (std::size_t exclusive_from = path.size();;) {
            const auto mode = [&](std::size_t depth) {
                return depth >= exclusive_from ? Lock::Exclusive : Lock::Share;
            };
            Page page = tree_.lock_root(mode(0));
            std::size_t depth = 0;
            for (; page && depth < path.size(); ++depth) {
                const Node node(tree_, page);
                const std::optional<std::size_t> slot = node.slot_of(paths_.link(path[depth]));
                if (!slot) {
                    return Outcome::Changed;
                }
                if (!cover(page, *slot, distances_[path[depth]], mode(depth))) {
                    break;
                }
                page = node.lock_child(*slot, mode(depth + 1));
            }
            if (!page) {
                return Outcome::Changed;
            }
            if (depth == path.size()) {
                return page.header().level == 0 ? add(page, growth) : Outcome::Changed;
            }
            exclusive_from = depth;
        }
    }

    // Enlarges a routing entry's ball and rings to cover the object. Returns false if that is
    // needed and the page is `held` only for sharing.
    bool cover(const Page& page, std::size_t slot, double distance, Lock held) {
        const Node node(tree_, page);
        Link link = node.link(slot);
        Box box = tree_.box_at(node, slot);
        if (box.add(entry_.columns()) || distance > link.radius) {
            if (held == Lock::Share) {
                return false;
            }
            link.radius = std::max(link.radius, distance);
            Edit edit;
            Byte* const image = edit.change(page);
            node.scatter(image, slot, box.corners().data());
            store(node.payload_in(image, slot) + kLinkAt, link);
            edit.commit();
        }
        return true;
    }

    Outcome add(const Page& page, Growth& growth) {
        const Node node(tree_, page);
        set_parent_distance(entry_, distances_[leaf_]);
        Edit edit;
        if (node.weight() + NodeBuilder{&tree_, 0, {}, {}}.weight(entry_) > kNodeRoom ||
            !node.add(edit.change(page), entry_)) {
            return Outcome::Full;
        }
        edit.commit();
        growth.at_least = node.count() + 1;
        return Outcome::Added;
    }

    const Tree& tree_;
    Triangle triangle_;
    Query& query_;
    Entry entry_;
    Paths paths_;
    std::vector<double> distances_;  // for each step
    Paths::Step leaf_ = Paths::kRoot;
    Buffer scratch_;
};

// Forced reinsertion (Lokoč and Skopal 2008): takes the outermost fifth out of a full leaf and
// shrinks its ball, in the hope that better leaves have come about since. Only a build may do this:
// the rows are in no node until the caller has inserted them again.
std::vector<Entry> evict_outliers(const Tree& tree, Paths& paths, Paths::Step leaf) {
    Paths::Step parent = paths.parent(leaf);
    const Page top = paths.lock(parent, Lock::Exclusive);
    const Node above(tree, top);
    const std::size_t slot = above.slot_of(paths.link(leaf)).value();
    const Page page = above.lock_child(slot, Lock::Exclusive);
    NodeBuilder node = NodeBuilder::of(tree, Node(tree, page));
    std::ranges::stable_sort(node.entries, {},
                             [](const Entry& entry) { return parent_distance(entry.payload()); });
    const auto first = node.entries.end() - std::ssize(node.entries) / kEntriesPerOutlier;
    std::vector<Entry> evicted(first, node.entries.end());
    node.entries.erase(first, node.entries.end());
    NodeBuilder links = NodeBuilder::of(tree, above);
    links.entries[slot] = node.reroute(links.entries[slot], kInfinity);
    Edit edit;
    links.write(edit.overwrite(top));
    node.write(edit.overwrite(page));
    edit.commit();
    return evicted;
}

Entry ground_entry(const Tree& tree, Row row) {
    Signature signature;
    tree.mapping().map(tree.metric, row.object, signature.data());
    ObjectRef ref{};
    return make_entry(row.tid, {signature.data(), tree.mapping().width()}, 0, nullptr,
                      tree.place(row, ref));
}

// With `evicted`, a full leaf other than the root gives up entries instead of splitting.
std::optional<Growth> insert_entry(const Tree& tree, const Entry& entry, Bytes object,
                                   std::vector<Entry>* evicted) {
    const auto query = tree.prepare(object);
    Growth growth;
    for (int attempts = 0; attempts < kMostAttempts; ++attempts) {
        poll_interrupts();
        Insertion insertion(tree, *query, entry);
        const Insertion::Outcome outcome = insertion.attempt(growth);
        if (outcome == Insertion::Outcome::Added) {
            return growth;
        }
        if (outcome == Insertion::Outcome::Changed) {
            if (!tree.lock_root(Lock::Share)) {
                return std::nullopt;
            }
        } else if (evicted != nullptr && evicted->empty() && insertion.leaf() != Paths::kRoot) {
            *evicted = evict_outliers(tree, insertion.paths(), insertion.leaf());
        } else {
            split(tree, insertion.paths(), insertion.leaf(), growth);
        }
    }
    corrupt(tree.root, "no way down from the root");
}

}  // namespace

std::optional<Growth> MTree::insert(const Tree& tree, Row row) const {
    return insert_entry(tree, ground_entry(tree, row), row.object, nullptr);
}

void insert_in_build(const Tree& tree, Row row) {
    std::vector<Entry> evicted;
    insert_entry(tree, ground_entry(tree, row), row.object,
                 tree.options.reinsert ? &evicted : nullptr);
    Buffer scratch;
    for (const Entry& entry : evicted) {
        insert_entry(tree, entry, read_object(tree, entry, 0, scratch).value(), nullptr);
    }
}

}  // namespace metricidx::mtree
