// The four kinds of element of Hjaltason and Samet (section 7). A routing entry is first queued by
// what its parent and its rings tell, and is measured only when it reaches the front. Then it is
// queued again by its ball. The frontier does the same for rows.
#include <cassert>

#include "core/mtree/mtree.hpp"
#include "core/mtree/paths.hpp"
#include "core/search/signature_filter.hpp"

namespace metricidx::mtree {
namespace {

class MHierarchy final : public Hierarchy {
public:
    MHierarchy(const Tree& tree, Request& request)
        : tree_(tree),
          triangle_(tree.triangle()),
          view_(BaseView::of_first(request)),
          filter_(tree.mapping(), tree.noise, request) {}

    bool may_repeat() const override { return true; }

    void expand(std::uint32_t element, Frontier& frontier) override {
        if (element == kRoot) {
            paths_.emplace(tree_);
            known_.assign(1, {Interval::all(), std::nullopt, true});
            read(Paths::kRoot, frontier);
        } else if (known_[element].measured) {
            read(element, frontier);
        } else {
            known_[element].measured = true;
            measure_routing(element, frontier);
        }
    }

private:
    struct Known {
        Interval bounds;
        std::optional<double> distance;  // to the routing object
        bool measured;
    };

    // A routing object that has been freed belongs to a node that is gone, as `read` finds out.
    void measure_routing(Paths::Step step, Frontier& frontier) {
        assert(view_.query() != nullptr);
        Known& known = known_[step];
        if (const auto object = read_object(tree_, paths_->routing(step), 1, scratch_)) {
            const double radius = paths_->link(step).radius;
            const double cutoff = triangle_.reach(view_.distances(frontier.window()).max, radius);
            known.distance = measure(*view_.query(), *object, cutoff);
            if (*known.distance > cutoff) {
                return;
            }
            known.bounds = known.bounds & view_.values(triangle_.ball(*known.distance, radius));
        }
        frontier.push(step, known.bounds);
    }

    // Offers a leaf's rows, or queues an inner node's links. If the node has changed, the nearest
    // unchanged ancestor is read instead.
    void read(Paths::Step wanted, Frontier& frontier) {
        Paths::Step step = wanted;
        const Page page = paths_->lock(step, Lock::Share);
        if (!page) {
            return;
        }
        if (step != wanted) {
            frontier.expect_repeats();
        }
        const Node node(tree_, page);
        const bool leaf = node.level() == 0;
        const Known above = known_[step];
        filter_.filter(node.columns(), leaf, frontier, [&](std::size_t slot, Interval bounds) {
            const StoredObject body = node.body(slot);
            bounds = bounds & above.bounds;
            if (above.distance) {
                bounds = bounds & view_.values(triangle_.via(*above.distance, parent_distance(body),
                                                             leaf ? 0 : node.link(slot).radius));
            }
            if (!frontier.window().meets(bounds)) {
                return;
            }
            if (leaf) {
                frontier.offer(node.tid(slot), bounds, object_in(body, 0));
            } else if (const std::optional<Paths::Step> child = paths_->add(step, node, slot)) {
                assert(*child == known_.size());
                // With no centre to measure from, a link counts as measured.
                known_.push_back({bounds, std::nullopt, view_.query() == nullptr});
                frontier.push(*child, bounds);
            }
        });
    }

    const Tree& tree_;
    Triangle triangle_;
    BaseView view_;
    SignatureFilter filter_;
    std::optional<Paths> paths_;
    std::vector<Known> known_;  // for each step
    Buffer scratch_;
};

}  // namespace

std::unique_ptr<Hierarchy> MTree::open(const Tree& tree, Request& request) const {
    return std::make_unique<MHierarchy>(tree, request);
}

}  // namespace metricidx::mtree
