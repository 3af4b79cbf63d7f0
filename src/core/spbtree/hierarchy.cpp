// A search holds no lock between nodes. What it queues is a range of keys, with the block that
// held it as a hint. If the hint has gone stale, it looks the range up again from the root. Queued
// ranges never overlap, so no row is missed or met twice, whatever splits and merges intervene.
#include "core/search/signature_filter.hpp"
#include "core/spbtree/node.hpp"
#include "core/spbtree/spbtree.hpp"

namespace metricidx::spb {
namespace {

// Where boxes prune, later columns are read only for the entries that the first ones leave in play.
constexpr std::size_t kMostPrefetched = kPageSize / 2 + 512;

class SpbHierarchy final : public Hierarchy {
public:
    SpbHierarchy(const Tree& tree, Request& request)
        : tree_(tree), filter_(tree.mapping(), tree.noise, request) {}

    bool is_leaf(std::uint32_t element) const override {
        return element != kRoot && queued_[element].level == 0;
    }

    void prefetch(std::uint32_t element) override {
        const bool by_kernel = tree_.mapping().prefetches();
        upcoming_ = tree_.store.prefetch(queued_[element].block,
                                         by_kernel ? sizeof(NodeHeader) : prefetched_);
    }

    void expand(std::uint32_t element, Frontier& frontier) override {
        if (element == kRoot) {
            queued_.clear();
            expand_page(tree_.lock_root(Lock::Share), KeyRange(), frontier);
        } else {
            const Queued wanted = queued_[element];  // a copy, as expanding queues more
            expand_page(lock(wanted), wanted.range, frontier);
        }
    }

private:
    struct Queued {
        KeyRange range;
        Block block;
        unsigned level;
    };

    bool holds(const Page& page, const Queued& wanted) const {
        return tree_.owns(page) && page.header().level == wanted.level &&
               Node(tree_, page).range().contains(wanted.range);
    }

    // The node for a queued range, under a share lock. Nothing if the tree has been dropped.
    Page lock(const Queued& wanted) const {
        Page page = tree_.store.lock(wanted.block, Lock::Share);
        if (holds(page, wanted)) {
            return page;
        }
        page.unlock();
        return find(wanted);
    }

    // The lowest node that holds the whole range. Coupled locks show a consistent tree, so a link
    // that is wrong rather than stale is found out here.
    Page find(const Queued& wanted) const {
        Page page = tree_.lock_root(Lock::Share);
        while (page && page.header().level > 0) {
            const Node node(tree_, page);
            const std::size_t slot = node.slot_for(wanted.range.low);
            if (!node.child_range(slot).contains(wanted.range)) {
                break;
            }
            page = node.lock_child(slot, Lock::Share);
        }
        return page;
    }

    // After a merge the node holds more than `range`. The rest is another element's.
    void expand_page(const Page& page, const KeyRange& range, Frontier& frontier) {
        if (!page) {
            return;
        }
        const Node node(tree_, page);
        expect(node.range().contains(range), page.block(), "root lacks part of the keys");
        if (node.level() == 0) {
            expand_leaf(node, range, frontier);
        } else {
            expand_inner(node, range, frontier);
        }
    }

    void expand_inner(const Node& node, const KeyRange& range, Frontier& frontier) {
        filter_.filter(node.columns(), false, frontier, [&](std::size_t slot, Interval bounds) {
            const KeyRange child = node.child_range(slot);
            const KeyRange common{std::max(child.low, range.low), std::min(child.high, range.high)};
            if (common.low < common.high) {
                queued_.push_back({common, node.child(slot), node.level() - 1});
                frontier.push(queued_.size() - 1, bounds);
            }
        });
    }

    void expand_leaf(const Node& node, const KeyRange& range, Frontier& frontier) {
        const bool whole = node.range() == range;
        prefetched_ = sizeof(NodeHeader) + node.header().width * node.columns().stride;
        if (tree_.mapping().boxes_prune()) {
            prefetched_ = std::min(prefetched_, kMostPrefetched);
        }
        Signature scratch;
        Columns columns = node.columns();
        columns.upcoming = upcoming_;
        filter_.filter(columns, true, frontier, [&](std::size_t slot, Interval bounds) {
            if (frontier.window().meets(bounds) && (whole || range.contains(node.key(slot)))) {
                frontier.offer(node.tid(slot), bounds, node.object(slot, scratch));
            }
        });
    }

    const Tree& tree_;
    SignatureFilter filter_;
    std::vector<Queued> queued_;
    std::size_t prefetched_ = kMostPrefetched;  // up to the end of the last leaf's signatures
    const Byte* upcoming_ = nullptr;
};

}  // namespace

std::unique_ptr<Hierarchy> SpbTree::open(const Tree& tree, Request& request) const {
    return std::make_unique<SpbHierarchy>(tree, request);
}

}  // namespace metricidx::spb
