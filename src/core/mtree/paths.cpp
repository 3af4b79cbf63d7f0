#include "core/mtree/paths.hpp"

namespace metricidx::mtree {

std::optional<Paths::Step> Paths::add(Step parent, const Node& node, std::size_t slot) {
    const Stamp stamp = node.link(slot).stamp;
    if (seen_) {
        // If the node changes later, its rows must be sought under its present parent.
        if (const auto [noted, fresh] = seen_->emplace(stamp, steps_.size()); !fresh) {
            expect(noted->second != parent, node.block(), "cycle of links");
            steps_[noted->second].parent = parent;
            return std::nullopt;
        }
    }
    steps_.push_back({parent, node.entry(slot)});
    return steps_.size() - 1;
}

Page Paths::lock(Step& step, Lock mode) {
    std::optional<Link> stale;
    for (;;) {
        Page page =
            step == kRoot ? tree_.lock_root(mode) : tree_.store.lock(link(step).child, mode);
        if (step == kRoot || is_node(tree_, page, link(step))) {
            // A node changes together with its parent, so a link to what is gone is damage.
            if (stale && page && Node(tree_, page).slot_of(*stale)) {
                corrupt(stale->child, "node differs from its parent's link");
            }
            return page;
        }
        if (!seen_) {
            seen_.emplace();
            for (Step noted = 1; noted < steps_.size(); ++noted) {
                seen_->emplace(link(noted).stamp, noted);
            }
        }
        stale = link(step);
        step = parent(step);
    }
}

std::vector<Paths::Step> Paths::path(Step step) const {
    std::vector<Step> steps;
    for (; step != kRoot; step = parent(step)) {
        steps.push_back(step);
    }
    std::ranges::reverse(steps);
    return steps;
}

}  // namespace metricidx::mtree
