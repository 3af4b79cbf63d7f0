// The spatial approximation tree (Navarro 2002). A centre's neighbours are the rows that are nearer
// to it than to every neighbour so far. They are taken from the farthest on (Chávez and others
// 2016).
#include "core/trees/rules.hpp"

namespace metricidx::trees {

Layout lay_out_sa(FullLeaf& leaf) {
    constexpr std::size_t kMostNeighbours = 8;
    Layout layout{.ranges = Ranges::OwnPivot};
    const std::vector<double> to_centre = leaf.inherit_pivot(layout);
    std::vector<double> to_neighbours(leaf.size(), kInfinity);
    for (const std::size_t row : farthest_first(to_centre)) {
        if (to_centre[row] == 0 || to_centre[row] >= to_neighbours[row]) {
            continue;
        }
        const auto distances = leaf.add_pivot(layout, row);
        if (!distances || layout.pivot_count() > kMostNeighbours) {
            break;
        }
        keep_least(to_neighbours, *distances);
    }
    // Every row is the centre's equal.
    if (layout.pivots.empty()) {
        leaf.add_pivot(layout, 0);
    }
    return layout;
}

}  // namespace metricidx::trees
