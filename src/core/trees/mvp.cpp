// The multi-vantage-point tree (Bozkaya and Özsoyoglu 1997): two levels of a vp-tree in one node,
// of which the second has one pivot for all its parts.
#include "core/trees/rules.hpp"

namespace metricidx::trees {

Layout lay_out_mvp(FullLeaf& leaf) {
    constexpr std::size_t kRings = 3;
    Layout layout;
    const std::vector<double> first = leaf.add_pivot(layout, vantage_point(leaf)).value();
    layout.cuts.push_back(even_cuts(first, kRings));
    if (const auto second = leaf.add_pivot(layout, farthest(first))) {
        layout.cuts.push_back(even_cuts(*second, kRings));
    }
    return layout;
}

}  // namespace metricidx::trees
