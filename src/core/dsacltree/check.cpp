// Checks run beside writers. A node is copied, and its ancestors are read after that, so that their
// bounds allow for all its rows.
#include "core/dsacltree/dsacltree.hpp"
#include "core/dsacltree/node.hpp"

namespace metricidx::dsacl {
namespace {

// On its way down a sample stops at one in this many clusters, so that upper ones are drawn too.
constexpr std::size_t kClustersPerStop = 8;

class Checker {
public:
    // `path` leads from the root to the node.
    Checker(const Tree& tree, std::span<const Place> path)
        : tree_(tree), triangle_(tree.triangle()) {
        if (const Page page = lock_node(tree, path.back(), Lock::Share)) {
            std::memcpy(image_.data(), page.data(), kPageSize);
            node_.emplace(tree, image_.data(), page.block());
        }
        for (std::size_t i = 0; node_ && i + 1 < path.size(); ++i) {
            const Page page = lock_node(tree, path[i], Lock::Share);
            const auto slot = page ? Node(tree, page).slot_of(path[i + 1].time) : std::nullopt;
            if (!slot) {
                node_.reset();
                return;
            }
            ancestors_.push_back(
                {page.block(), Node(tree, page).cluster(), Node(tree, page).neighbours(), *slot});
        }
    }

    // Nothing if it has been freed.
    const std::optional<Node>& node() const { return node_; }

    void check_order() const {
        const Node& node = *node_;
        const ClusterHeader cluster = node.cluster();
        expect(cluster.depth == ancestors_.size(), node.block(), "node at the wrong level");
        const Time clock = ancestors_.empty() ? cluster.clock : ancestors_.front().cluster.clock;
        for (std::size_t slot = 0; slot < node.count(); ++slot) {
            if (slot < cluster.neighbours) {
                expect(node.neighbour(slot).time <= clock &&
                           (slot == 0 || node.neighbour(slot - 1).time < node.neighbour(slot).time),
                       node.block(), "timestamps out of order");
            } else {
                expect(slot == cluster.neighbours ||
                           node.member(slot - 1).distance <= node.member(slot).distance,
                       node.block(), "cluster out of order");
            }
        }
        require_distinct(node, cluster.neighbours);
    }

    // Visits a member. With `verify`, first checks every bound that a search could prune it by.
    void check_row(std::size_t slot, bool verify, const RowVisitor& visit) {
        const Member member = node_->member(slot);
        const Entry entry = node_->entry(slot);
        Buffer scratch;
        const std::optional<Bytes> object = read_row(tree_, entry, scratch);
        if (object && verify) {
            const auto require = [&](bool holds, Block block, const char* otherwise) {
                expect(holds || tree_.excused(entry.tid, entry.payload()), block, otherwise);
            };
            const auto query = tree_.metric.prepare(*object);
            std::optional<double> distance = 0;
            for (const Ancestor& ancestor : ancestors_) {
                require(!distance || triangle_.at_most(ancestor.cluster.radius, *distance),
                        ancestor.block, "row below a node is within its cluster radius");
                distance = distance_to(*query, ancestor.neighbours[ancestor.slot]);
                const auto own = head_of<Neighbour>(ancestor.neighbours[ancestor.slot].payload());
                require(!distance || triangle_.at_most(*distance, own.radius), ancestor.block,
                        "covering radius does not cover a row");
                require(own.oldest <= member.time, ancestor.block,
                        "row is older than its subtree allows");
                for (const Entry& sibling : ancestor.neighbours) {
                    const Time time = head_of<Neighbour>(sibling.payload()).time;
                    // The row was compared only with the siblings that it saw.
                    if (time == own.time || time > std::max(own.time, member.time)) {
                        continue;
                    }
                    const std::optional<double> other = distance_to(*query, sibling);
                    require(!distance || !other || triangle_.at_most(*distance, *other),
                            ancestor.block, "row is not under its nearest neighbour");
                }
            }
            const double error = member.error(tree_.metric.traits());
            require(
                !distance || member.distance == Member::rounded(*distance) ||
                    (error < kInfinity && triangle_.at_most(*distance, member.distance + error) &&
                     triangle_.at_most(member.distance - error, *distance)),
                node_->block(), "wrong distance to the centre");
        }
        if (object) {
            visit({entry.tid, *object, {}, ref_of(object_after<Member>(entry.payload()))});
        }
    }

private:
    struct Ancestor {
        Block block;
        ClusterHeader cluster;
        std::vector<Entry> neighbours;
        std::size_t slot;  // of the way down
    };

    std::optional<double> distance_to(Query& query, const Entry& neighbour) {
        poll_interrupts();
        const std::optional<Bytes> centre = read_centre(tree_, neighbour, scratch_);
        return centre ? std::optional(measure(query, *centre)) : std::nullopt;
    }

    const Tree& tree_;
    Triangle triangle_;
    PageImage image_;
    std::optional<Node> node_;
    std::vector<Ancestor> ancestors_;
    Buffer scratch_;
};

}  // namespace

void DsaclTree::sample_rows(const Tree& tree, Random& random, bool verify,
                            const RowVisitor& visit) const {
    std::vector<Place> path{Place::of_root(tree)};
    while (const Page page = lock_node(tree, path.back(), Lock::Share)) {
        const Node node(tree, page);
        const std::size_t neighbours = node.cluster().neighbours;
        if (neighbours == 0 ||
            (path.size() > 1 && node.count() > neighbours && random.below(kClustersPerStop) == 0)) {
            break;
        }
        path.push_back(Place::of(node.neighbour(random.below(neighbours)), page.block()));
    }
    Checker checker(tree, path);
    const std::optional<Node>& node = checker.node();
    if (!node || node->count() == node->cluster().neighbours) {
        return;
    }
    const std::size_t first = node->cluster().neighbours;
    for (int i = 0; i < kRowsPerSample; ++i) {
        checker.check_row(first + random.below(node->count() - first), verify, visit);
    }
}

void DsaclTree::visit_rows(const Tree& tree, bool verify, const RowVisitor& visit) const {
    std::vector<Place> path;
    // Each open node comes with its depth.
    for (std::vector open{std::pair(Place::of_root(tree), std::size_t{0})}; !open.empty();) {
        poll_interrupts();
        path.resize(open.back().second);
        path.push_back(open.back().first);
        open.pop_back();
        Checker checker(tree, path);
        if (const std::optional<Node>& node = checker.node()) {
            checker.check_order();
            for (std::size_t slot = 0; slot < node->count(); ++slot) {
                if (slot < node->cluster().neighbours) {
                    Buffer scratch;
                    read_centre(tree, node->entry(slot), scratch);
                    open.emplace_back(Place::of(node->neighbour(slot), node->block()), path.size());
                } else {
                    checker.check_row(slot, verify, visit);
                }
            }
        }
    }
}

}  // namespace metricidx::dsacl
