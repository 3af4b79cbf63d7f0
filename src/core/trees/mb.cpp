// The monotonous bisector tree (Noltemeier, Verbarg and Zirkelbach 1992): two pivots with covering
// balls. One is the parent's, so a search measures only the other.
#include "core/trees/rules.hpp"

namespace metricidx::trees {

Layout lay_out_mb(FullLeaf& leaf) {
    Layout layout{.ranges = Ranges::OwnPivot};
    const std::vector<double> to_first = leaf.inherit_pivot(layout);
    leaf.add_pivot(layout, partner_for(leaf, to_first).row);
    return layout;
}

}  // namespace metricidx::trees
