// An inner node of any of the trees, and the rows below it. See README.md in this folder.
#pragma once

#include "core/common/serial.hpp"
#include "core/metric/triangle.hpp"

namespace metricidx::trees {

// With the most pivots and children that fit beside it, an object of this size fills a page.
inline constexpr std::size_t kLargestObject = 6000;

// Of a pair that has none, as their shapes differ.
inline constexpr double kNoDistance = std::numeric_limits<double>::quiet_NaN();

double distance_or_none(Query& query, Bytes object, double cutoff = kInfinity);

// A row. It is stored as the distance, and then the object.
struct Leaf {
    double inherited;  // the distance to the pivot that its parent passes down, if there is one
    Bytes object;

    static Leaf of(Bytes stored) {
        return {Reader(stored).get<double>(), stored.subspan(sizeof(double))};
    }

    Buffer stored() const {
        Buffer bytes = copy_of(bytes_of(inherited));
        append(bytes, object);
        return bytes;
    }
};

// Names a child. The server keeps it as the child's label.
struct Cell {
    static constexpr std::uint16_t kApart = 0xFFFF;  // the region of rows that have no distance
    static constexpr std::uint16_t kAnyShell = 0xFFFF;

    std::uint16_t region;
    std::uint16_t shell;  // how far the region's ranges have to be widened for its rows
    std::uint32_t twin;   // which of the children that share a crowded region

    bool operator==(const Cell&) const = default;
};

// The rows whose distances to a pivot are recorded as a range.
enum class Ranges : Byte {
    OfAllRows,
    OwnPivot,   // those of that pivot's region
    AllPivots,  // those of each region
};

// What a tree's rule decides.
struct Layout {
    std::vector<Buffer> pivots;

    // Before those comes the pivot that the parent passes down.
    bool inherits = false;

    // For each pivot, the ascending distances that part its rings, and a region for each
    // combination of rings. Without any, each pivot's region has the rows that are nearest to it.
    std::vector<std::vector<double>> cuts;

    Ranges ranges = Ranges::OfAllRows;

    std::size_t pivot_count() const { return pivots.size() + (inherits ? 1 : 0); }
};

class Node {
public:
    // `rows` are the distances of the rows that it is made for, each from `distances`.
    Node(Layout layout, std::span<const std::vector<double>> rows);

    static Node load(Bytes bytes);
    Buffer save() const;

    // To each pivot. `inherited` is the distance to the one that the parent passes down.
    static std::vector<double> distances(const Layout& layout, Query& query, double inherited);
    const Layout& layout() const { return layout_; }

    // Where a row belongs, if the node has these children so far.
    Cell cell_for(Bytes object, std::span<const double> distances,
                  std::span<const Cell> children) const;

    // Of a row's or a centre's distances, the one that a child inherits.
    double passed_down(Cell cell, std::span<const double> distances) const;

    // A lower bound on the distance from a centre with these distances to the rows of a child.
    double bound(const Traits& traits, Cell cell, std::span<const double> distances) const;

private:
    Node() = default;

    std::size_t region_count() const;
    std::uint16_t region_of(std::span<const double> distances) const;
    bool is_recorded(std::size_t region, std::size_t pivot) const;
    std::size_t range_index(std::size_t region, std::size_t pivot) const;
    Interval range_in(std::size_t region, std::size_t pivot, std::uint16_t shell) const;
    double bound_by_rings(const Traits& traits, std::size_t region,
                          std::span<const double> distances) const;
    double bound_by_shell(const Triangle& triangle, Cell cell,
                          std::span<const double> distances) const;

    Layout layout_;
    std::vector<Interval> ranges_;  // by region, unless of all rows, and then by pivot
    double spread_ = 0;             // of the first pivot's distances, by which shells widen
    std::uint16_t crowded_ = Cell::kApart;
};

}  // namespace metricidx::trees
