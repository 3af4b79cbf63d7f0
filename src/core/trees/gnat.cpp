// GNAT (Brin 1995): each row goes to the nearest of several pivots that are far apart, and a node
// has the range of distances from every pivot to every region.
#include "core/trees/rules.hpp"

namespace metricidx::trees {

Layout lay_out_gnat(FullLeaf& leaf) {
    constexpr std::size_t kDegree = 8;
    Layout layout{.ranges = Ranges::AllPivots};
    std::vector<double> to_nearest = leaf.add_pivot(layout, leaf.any_row()).value();
    while (layout.pivots.size() < kDegree && std::ranges::max(to_nearest) > 0) {
        const auto distances = leaf.add_pivot(layout, farthest(to_nearest));
        if (!distances) {
            break;
        }
        keep_least(to_nearest, *distances);
    }
    return layout;
}

}  // namespace metricidx::trees
