#include "core/trees/rules.hpp"

#include <numeric>

namespace metricidx::trees {
namespace {

// Bytes for all the pivots of a node, unless it has only one.
constexpr std::size_t kPivotRoom = 4000;

constexpr int kVantageCandidates = 6;
constexpr int kPartnerCandidates = 8;

}  // namespace

FullLeaf::FullLeaf(const Metric& metric, std::span<const Leaf> rows)
    : metric_(metric), random_(rows.size()) {
    const std::uint32_t shape = metric.shape(rows[rows.size() / 2].object);
    std::ranges::copy_if(rows, std::back_inserter(rows_),
                         [&](const Leaf& row) { return metric.shape(row.object) == shape; });
}

std::vector<double> FullLeaf::distances_from(std::size_t row) const {
    const auto query = metric_.prepare(rows_[row].object);
    std::vector<double> distances;
    for (const Leaf& other : rows_) {
        const double distance = distance_or_none(*query, other.object);
        distances.push_back(std::isnan(distance) ? kInfinity : distance);
    }
    return distances;
}

std::optional<std::vector<double>> FullLeaf::add_pivot(Layout& layout, std::size_t row) const {
    std::size_t bytes = rows_[row].object.size();
    for (const Buffer& pivot : layout.pivots) {
        bytes += pivot.size();
    }
    if (!layout.pivots.empty() && bytes > kPivotRoom) {
        return std::nullopt;
    }
    layout.pivots.push_back(copy_of(rows_[row].object));
    return distances_from(row);
}

std::vector<double> FullLeaf::inherit_pivot(Layout& layout) {
    std::vector<double> distances;
    std::ranges::transform(rows_, std::back_inserter(distances), &Leaf::inherited);
    layout.inherits = std::ranges::none_of(distances, [](double x) { return std::isnan(x); });
    return layout.inherits ? distances : add_pivot(layout, any_row()).value();
}

std::size_t farthest(std::span<const double> distances) {
    return std::ranges::max_element(distances) - distances.begin();
}

std::vector<std::size_t> farthest_first(std::span<const double> distances) {
    std::vector<std::size_t> rows(distances.size());
    std::iota(rows.begin(), rows.end(), 0);
    std::ranges::stable_sort(rows, std::greater(), [&](std::size_t row) { return distances[row]; });
    return rows;
}

void keep_least(std::vector<double>& least, std::span<const double> distances) {
    std::ranges::transform(least, distances, least.begin(),
                           [](double a, double b) { return std::min(a, b); });
}

std::size_t vantage_point(FullLeaf& leaf) {
    std::pair<double, std::size_t> best(-1, 0);
    for (int candidate = 0; candidate < kVantageCandidates; ++candidate) {
        const std::size_t row = leaf.any_row();
        std::vector<double> distances = leaf.distances_from(row);
        std::ranges::sort(distances);
        const double spread = distances[distances.size() * 3 / 4] - distances[distances.size() / 4];
        if (spread > best.first) {
            best = {spread, row};
        }
    }
    return best.second;
}

Partner partner_for(FullLeaf& leaf, std::span<const double> to_first) {
    Partner best;
    for (int candidate = 0; candidate < kPartnerCandidates; ++candidate) {
        const std::size_t row = leaf.any_row();
        const std::vector<double> distances = leaf.distances_from(row);
        double taken = 0;
        for (std::size_t i = 0; i < distances.size(); ++i) {
            taken += distances[i] < to_first[i] ? 1 : 0;
        }
        const double merit = to_first[row] * taken * (static_cast<double>(leaf.size()) - taken);
        if (merit > best.merit) {
            best = {row, merit};
        }
    }
    return best;
}

std::vector<double> even_cuts(std::vector<double> distances, std::size_t rings) {
    std::ranges::sort(distances);
    std::vector<double> cuts;
    for (std::size_t ring = 1; ring < rings; ++ring) {
        cuts.push_back(distances[(distances.size() - 1) * ring / rings]);
    }
    cuts.erase(std::unique(cuts.begin(), cuts.end()), cuts.end());
    return cuts;
}

}  // namespace metricidx::trees
