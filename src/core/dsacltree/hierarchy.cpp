// A node is two elements: its cluster, and then its neighbours, which the cluster radius may keep
// from ever being measured.
//
// A row went to the nearest neighbour of those that it saw. So it is at least half the difference
// of their distances from the query: for all its node's older siblings, and for the younger ones
// that were made before it. Those second bounds are passed down, each with the time from which it
// holds.
#include "core/dsacltree/dsacltree.hpp"
#include "core/dsacltree/node.hpp"
#include "core/search/base_view.hpp"

namespace metricidx::dsacl {
namespace {

struct TimestampBound {
    Time from;
    double bound;
};

// By ascending time and bound.
using TimestampBounds = std::vector<TimestampBound>;

// The lower bound that holds for a row of this time.
double bound_at(const TimestampBounds& timestamp_bounds, Time time) {
    const auto after = std::ranges::upper_bound(timestamp_bounds, time, {}, &TimestampBound::from);
    return after == timestamp_bounds.begin() ? 0 : (after - 1)->bound;
}

// Sorts the bounds, and drops those that are no higher than `floor` or than an earlier one.
void keep_rising(TimestampBounds& timestamp_bounds, double floor) {
    std::ranges::sort(timestamp_bounds, {}, &TimestampBound::from);
    std::erase_if(timestamp_bounds, [&](const TimestampBound& later) {
        const bool needless = later.bound <= floor;
        floor = std::max(floor, later.bound);
        return needless;
    });
}

class DsaclHierarchy final : public Hierarchy {
public:
    DsaclHierarchy(const Tree& tree, Request& request)
        : tree_(tree), triangle_(tree.triangle()), view_(BaseView::of_first(request)) {}

    // An eviction may carry a row that has been seen to a node that has not been read yet.
    bool may_repeat() const override { return true; }

    void expand(std::uint32_t element, Frontier& frontier) override {
        if (element == kRoot) {
            frontier.expect_repeats();
            queued_.clear();
        }
        Queued node = element == kRoot ? Queued{Place::of_root(tree_), {}, {}, {}, {}}
                                       : std::move(queued_[element]);
        if (node.neighbours.empty()) {
            read(std::move(node), frontier);
        } else {
            measure_neighbours(node, frontier);
        }
    }

private:
    struct Queued {
        Place place;
        Interval bounds;
        std::optional<double> distance;  // to the centre
        TimestampBounds timestamp_bounds;
        std::vector<Entry> neighbours;  // once the cluster has been read
    };

    void push(Queued element, Frontier& frontier) {
        if (view_.distances(frontier.window()).meets(element.bounds)) {
            frontier.push(queued_.size(), view_.values(element.bounds));
            queued_.push_back(std::move(element));
        }
    }

    // Offers the rows of a node's cluster, and queues the node again for its neighbours.
    void read(Queued element, Frontier& frontier) {
        const Page page = lock_node(tree_, element.place, Lock::Share);
        if (!page) {
            return;
        }
        const Node node(tree_, page);
        const ClusterHeader cluster = node.cluster();
        for (std::size_t slot = cluster.neighbours; slot < node.count(); ++slot) {
            const Member member = node.member(slot);
            Interval proven;
            if (element.distance) {
                proven = triangle_.via(*element.distance, member.distance,
                                       member.error(tree_.metric.traits()));
            }
            // The ancestors' bounds do not allow for a row that was evicted after they were read.
            const Interval bounds =
                proven & element.bounds & Interval{bound_at(element.timestamp_bounds, member.time)};
            if (view_.distances(frontier.window()).meets(bounds)) {
                frontier.offer(node.tid(slot), view_.values(bounds), view_.values(proven),
                               object_after<Member>(node.payload(slot)));
            }
        }
        element.neighbours = node.neighbours();
        if (element.distance && *element.distance < cluster.radius) {
            element.bounds =
                element.bounds & Interval{triangle_.via(*element.distance, cluster.radius).min};
        }
        if (!element.neighbours.empty()) {
            push(std::move(element), frontier);
        }
    }

    // A distance that was cut short, by the kernel or the cache, is too low to bound a sibling by.
    // The cache's upper bound then stands in for it (Skopal and others 2012, section 3.4.2).
    std::vector<Interval> distances_to(const std::vector<Entry>& neighbours, double limit) {
        std::vector<Interval> distances(neighbours.size());
        for (std::size_t i = 0; view_.query() != nullptr && i < neighbours.size(); ++i) {
            if (const std::optional<Bytes> centre = read_centre(tree_, neighbours[i], scratch_)) {
                const double cutoff =
                    triangle_.reach(limit, head_of<Neighbour>(neighbours[i].payload()).radius);
                const double distance = measure(*view_.query(), *centre, cutoff);
                distances[i] = {distance, distance};
                if (distance > cutoff) {
                    distances[i].max = view_.query()->bounds(*centre, kInfinity).max;
                }
            }
        }
        return distances;
    }

    // Queues each neighbour by its ball, and by the bisectors between it and its nearer siblings.
    void measure_neighbours(const Queued& parent, Frontier& frontier) {
        const std::vector<Interval> distances =
            distances_to(parent.neighbours, view_.distances(frontier.window()).max);
        for (std::size_t i = 0; i < distances.size(); ++i) {
            const auto neighbour = head_of<Neighbour>(parent.neighbours[i].payload());
            const Interval distance = distances[i];
            Queued child{Place::of(neighbour, parent.place.block),
                         parent.bounds,
                         std::nullopt,
                         parent.timestamp_bounds,
                         {}};
            child.bounds =
                child.bounds & Interval{triangle_.ball(distance.min, neighbour.radius).min,
                                        triangle_.ball(distance.max, neighbour.radius).max};
            if (distance.min == distance.max) {
                child.distance = distance.min;
            }
            for (std::size_t j = 0; j < distances.size(); ++j) {
                if (distances[j].max < distance.min) {
                    const Time from =
                        j < i ? 0 : head_of<Neighbour>(parent.neighbours[j].payload()).time;
                    child.timestamp_bounds.push_back(
                        {from,
                         triangle_.bisector(distance.min, distances[j].max, neighbour.radius)});
                }
            }
            keep_rising(child.timestamp_bounds, child.bounds.min);
            child.bounds.min =
                std::max(child.bounds.min, bound_at(child.timestamp_bounds, neighbour.oldest));
            push(std::move(child), frontier);
        }
    }

    const Tree& tree_;
    Triangle triangle_;
    BaseView view_;  // all bounds here are distances, until the frontier gets them
    std::vector<Queued> queued_;
    Buffer scratch_;
};

}  // namespace

std::unique_ptr<Hierarchy> DsaclTree::open(const Tree& tree, Request& request) const {
    return std::make_unique<DsaclHierarchy>(tree, request);
}

}  // namespace metricidx::dsacl
