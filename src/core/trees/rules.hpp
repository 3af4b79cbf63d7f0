// A tree is a rule that lays out a node for the rows of a full leaf.
#pragma once

#include "core/common/random.hpp"
#include "core/trees/node.hpp"

namespace metricidx::trees {

// The rows of that leaf, as far as they have distances to one another. There is at least one.
class FullLeaf {
public:
    FullLeaf(const Metric& metric, std::span<const Leaf> rows);

    std::size_t size() const { return rows_.size(); }
    std::size_t any_row() { return random_.below(size()); }

    // To every row. Infinite if there is none.
    std::vector<double> distances_from(std::size_t row) const;

    // Makes the row a pivot, and returns its distances. Nothing if there is no room for another.
    std::optional<std::vector<double>> add_pivot(Layout& layout, std::size_t row) const;

    // The first pivot is the one that the parent passes down, or failing that any row.
    std::vector<double> inherit_pivot(Layout& layout);

private:
    const Metric& metric_;
    std::vector<Leaf> rows_;
    Random random_;
};

// Rows, by their distances from something.
std::size_t farthest(std::span<const double> distances);
std::vector<std::size_t> farthest_first(std::span<const double> distances);

// Lowers each of `least` to the other distance of its row.
void keep_least(std::vector<double>& least, std::span<const double> distances);

// Of a few rows, the one whose distances vary most (Yianilos 1993).
std::size_t vantage_point(FullLeaf& leaf);

// Of some rows, the best second pivot for a bisector, given all rows' distances to the first. It is
// far from that, and takes a fair share of the rows.
struct Partner {
    std::size_t row = 0;
    double merit = -1;
};
Partner partner_for(FullLeaf& leaf, std::span<const double> to_first);

// The cuts that part these distances into so many rings of about equal size, or fewer.
std::vector<double> even_cuts(std::vector<double> distances, std::size_t rings);

using Rule = Layout (*)(FullLeaf&);

#define TREE(name) Layout lay_out_##name(FullLeaf& leaf);
#include "core/trees/trees.def"

}  // namespace metricidx::trees
