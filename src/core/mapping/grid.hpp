// Mappings whose coordinates each change by no more than the distance between two objects, so that
// the largest difference of coordinates is a lower bound. A coordinate is stored as one of 256
// cells, of which the first and the last are open-ended.
#pragma once

#include "core/mapping/mapping.hpp"

namespace metricidx {

// Values of one coordinate over some objects.
using Feature = std::vector<double>;

// The range that cells should cover. A few outliers must not cost the rest their resolution.
// `values` must not be empty. `widening` is as in `Sample`.
std::pair<double, double> usual_range(Feature values, double widening);

// The cell at this many steps from the origin.
inline Byte cell_of(double cells) {
    return static_cast<Byte>(std::clamp(cells, 0.0, 255.0));
}

// Cell c of coordinate i starts at origins[i] + c * step.
struct Grid {
    std::vector<double> origins;
    double step = 1;
    double tolerance = 0;  // 0 if coordinates are whole numbers and each has its own cell

    static Grid fit(const std::vector<Feature>& features, const Traits& traits, double widening);
    static Grid load(Reader& reader);
    void save(Writer& writer) const;
    Grid first(std::size_t count) const;
};

class GridMapping : public Mapping {
public:
    explicit GridMapping(Grid grid) : grid_(std::move(grid)) {}

    std::size_t width() const final { return grid_.origins.size(); }
    bool saturated(const Byte* signature) const final;

    double distance_at(std::size_t axis, unsigned value) const final {
        return grid_.origins[axis] + value * grid_.step;
    }

protected:
    const Grid& grid() const { return grid_; }
    void discretise(const std::vector<double>& values, Byte* signature) const;

    // If the values are distances to objects, their sums are upper bounds.
    std::unique_ptr<Bounder> bounder_at(std::vector<double> values, bool are_distances) const;

private:
    Grid grid_;
};

// Limits on the `pairs` of `select_features`, each of which costs a distance, and a number in
// memory for every feature.
inline constexpr std::size_t kFewestFeaturePairs = 16;
inline constexpr std::size_t kMostFeaturePairs = 2048;

// Incremental selection (Bustos, Navarro and Chávez 2003): picks, `count` times, the feature that
// most raises the mean ratio of bound to distance over random pairs of `objects`. Each feature has
// a value for each object. Returns the features' positions, best first.
std::vector<std::size_t> select_features(const Metric& metric, std::span<const Buffer> objects,
                                         const std::vector<Feature>& features, std::size_t count,
                                         std::size_t pairs);

// The sizes worth trying, from `most` down.
std::vector<std::size_t> sizes_from(std::size_t most);

}  // namespace metricidx
