// The generalized hyperplane tree (Uhlmann 1991): each row goes to the nearer of two pivots.
#include "core/trees/rules.hpp"

namespace metricidx::trees {

Layout lay_out_gh(FullLeaf& leaf) {
    constexpr int kFirstCandidates = 3;
    std::size_t first = 0;
    Partner second;
    for (int candidate = 0; candidate < kFirstCandidates; ++candidate) {
        const std::size_t row = leaf.any_row();
        if (const Partner partner = partner_for(leaf, leaf.distances_from(row));
            partner.merit > second.merit) {
            first = row;
            second = partner;
        }
    }
    Layout layout;
    leaf.add_pivot(layout, first);
    leaf.add_pivot(layout, second.row);
    return layout;
}

}  // namespace metricidx::trees
