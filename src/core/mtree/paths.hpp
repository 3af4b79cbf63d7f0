// The nodes that a traversal has come across. It holds no lock between them, so one may have been
// split, merged or freed by the time that it is read, which its stamp shows. Its rows are then
// still below the nearest ancestor whose stamp has not changed. The traversal reads that ancestor
// again, and follows only the links that it has not seen. So it misses no row, but may meet one
// twice.
#pragma once

#include <cassert>
#include <unordered_map>

#include "core/mtree/node.hpp"

namespace metricidx::mtree {

class Paths {
public:
    using Step = std::uint32_t;
    static constexpr Step kRoot = 0;

    explicit Paths(const Tree& tree) : tree_(tree), steps_(1) {}

    // Notes a child of the node at `parent`. Nothing if it was noted before.
    std::optional<Step> add(Step parent, const Node& node, std::size_t slot);

    // Locks the node at `step`, or else an ancestor, to which `step` is then set. Nothing if the
    // tree has been dropped.
    Page lock(Step& step, Lock mode);

    // The routing entry as it was when the step was noted. The root has none.
    const Entry& routing(Step step) const { return steps_[step].routing; }
    Link link(Step step) const {
        assert(step != kRoot);
        return link_in(routing(step).payload());
    }
    Step parent(Step step) const { return steps_[step].parent; }

    // From the root, exclusive, down to `step`.
    std::vector<Step> path(Step step) const;

private:
    struct Noted {
        Step parent = kRoot;
        Entry routing;
    };

    const Tree& tree_;
    std::vector<Noted> steps_;
    std::optional<std::unordered_map<Stamp, Step>> seen_;  // made when first needed
};

}  // namespace metricidx::mtree
