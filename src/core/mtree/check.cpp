// Checks run beside writers. A node is copied together with its ancestors' routing entries, under
// share locks on all of them, and is checked against those afterwards.
#include "core/mtree/mtree.hpp"
#include "core/mtree/paths.hpp"

namespace metricidx::mtree {
namespace {

class Checker {
public:
    Checker(const Tree& tree, Paths& paths, Paths::Step step)
        : tree_(tree), triangle_(tree.triangle()) {
        std::vector<Page> pages;
        pages.push_back(tree.lock_root(Lock::Share));
        for (const Paths::Step next : paths.path(step)) {
            if (!pages.back()) {
                return;
            }
            const Node node(tree, pages.back());
            const std::optional<std::size_t> slot = node.slot_of(paths.link(next));
            if (!slot) {
                return;
            }
            ancestors_.push_back(
                {node.block(), node.entry(*slot), tree.box_at(node, *slot), nullptr});
            pages.push_back(node.lock_child(*slot, Lock::Share));
        }
        if (pages.back()) {
            std::memcpy(image_.data(), pages.back().data(), kPageSize);
            node_.emplace(tree, image_.data(), pages.back().block());
        }
    }

    // Nothing if the path to it has changed.
    const std::optional<Node>& node() const { return node_; }

    // Visits the entry if it is a row. With `verify`, first compares it with its ancestors: a row
    // with all of them, and a routing entry with its parent only.
    void check_entry(std::size_t slot, bool verify, const RowVisitor& visit) {
        poll_interrupts();
        const Node& node = *node_;
        const StoredObject body = node.body(slot);
        const Entry entry = node.entry(slot);
        const std::optional<Bytes> object = read_object(tree_, entry, node.level(), scratch_);
        if (!object) {
            return;
        }
        const auto excused = [&] {
            return node.level() == 0 ? tree_.excused(entry.tid, body)
                                     : body.external && tree_.objects.vacuumed_since();
        };
        for (std::size_t i = ancestors_.size(); verify && i-- > 0;) {
            Ancestor& ancestor = ancestors_[i];
            if (const std::optional<double> distance = measure_from(ancestor, *object)) {
                expect(i + 1 < ancestors_.size() ||
                           triangle_.same(*distance, parent_distance(body)) || excused(),
                       node.block(), "wrong distance to the routing object");
                const double radius = link_in(ancestor.routing.payload()).radius;
                expect(node.level() > 0 || triangle_.at_most(*distance, radius) || excused(),
                       ancestor.block, "covering radius does not cover a row");
            }
            if (node.level() > 0) {
                break;
            }
            expect(!ancestor.rings.add(entry.columns()), ancestor.block,
                   "rings do not enclose a row");
        }
        if (node.level() == 0) {
            if (verify) {
                tree_.check_signature(node, slot, *object);
            }
            visit({entry.tid, *object, {}, ref_of(object_in(body, 0))});
        }
    }

private:
    struct Ancestor {
        Block block;  // that holds the routing entry
        Entry routing;
        Box rings;
        std::unique_ptr<Query> query;
    };

    // Nothing if VACUUM has freed the routing object.
    std::optional<double> measure_from(Ancestor& ancestor, Bytes object) {
        if (!ancestor.query) {
            Buffer scratch;
            const std::optional<Bytes> routing = read_object(tree_, ancestor.routing, 1, scratch);
            if (!routing) {
                return std::nullopt;
            }
            ancestor.query = tree_.metric.prepare(*routing);
        }
        return measure(*ancestor.query, object);
    }

    const Tree& tree_;
    Triangle triangle_;
    std::vector<Ancestor> ancestors_;
    PageImage image_;
    std::optional<Node> node_;
    Buffer scratch_;
};

}  // namespace

void MTree::sample_rows(const Tree& tree, Random& random, bool verify,
                        const RowVisitor& visit) const {
    Paths paths(tree);
    for (std::optional<Paths::Step> step = Paths::kRoot; step;) {
        Checker checker(tree, paths, *step);
        const std::optional<Node>& node = checker.node();
        if (!node || node->count() == 0) {
            return;
        }
        if (node->level() == 0) {
            for (int i = 0; i < kRowsPerSample; ++i) {
                checker.check_entry(random.below(node->count()), verify, visit);
            }
            return;
        }
        step = paths.add(*step, *node, random.below(node->count()));
    }
}

// If an ancestor splits, its children are checked under their new ancestors, so unlike a search
// this starts again from the root, and skips the leaves that it has done.
void MTree::visit_rows(const Tree& tree, bool verify, const RowVisitor& visit) const {
    std::unordered_set<Stamp> done;
    for (bool complete = false; !complete;) {
        complete = true;
        Paths paths(tree);

        for (std::vector<Paths::Step> open{Paths::kRoot}; !open.empty();) {
            poll_interrupts();
            const Paths::Step step = open.back();
            open.pop_back();
            Checker checker(tree, paths, step);
            const std::optional<Node>& node = checker.node();
            if (!node) {
                // Without a root the tree has been dropped, and nothing is left to check.
                if (step != Paths::kRoot) {
                    complete = false;
                }
                continue;
            }
            for (std::size_t slot = 0; slot < node->count(); ++slot) {
                checker.check_entry(slot, verify, visit);
                if (node->level() > 0 && !done.contains(node->link(slot).stamp)) {
                    open.push_back(paths.add(step, *node, slot).value());
                }
            }
            require_distinct(*node);
            if (node->level() == 0) {
                done.insert(node->stamp());
            }
        }
    }
}

}  // namespace metricidx::mtree
