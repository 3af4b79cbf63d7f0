// The vantage-point tree (Uhlmann 1991; Yianilos 1993): rings around one pivot, with equal numbers
// of rows.
#include "core/trees/rules.hpp"

namespace metricidx::trees {

Layout lay_out_vp(FullLeaf& leaf) {
    constexpr std::size_t kRings = 4;
    Layout layout;
    layout.cuts.push_back(even_cuts(leaf.add_pivot(layout, vantage_point(leaf)).value(), kRings));
    return layout;
}

}  // namespace metricidx::trees
