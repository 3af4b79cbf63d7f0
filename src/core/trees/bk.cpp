// The BK-tree (Burkhard and Keller 1973): a child for each whole distance from one pivot.
#include "core/trees/rules.hpp"

namespace metricidx::trees {

Layout lay_out_bk(FullLeaf& leaf) {
    // Distances farther than this from the median share the first or the last child.
    constexpr int kReach = 16;
    Layout layout;
    const double median = even_cuts(leaf.add_pivot(layout, leaf.any_row()).value(), 2).front();
    std::vector<double>& cuts = layout.cuts.emplace_back();
    for (int step = -kReach; step <= kReach; ++step) {
        if (median + step >= 0) {
            cuts.push_back(median + step);
        }
    }
    return layout;
}

}  // namespace metricidx::trees
