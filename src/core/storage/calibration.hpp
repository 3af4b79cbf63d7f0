// What searches of an index cost when `calibrate` ran them, as the metapage keeps it for the
// planner.
#pragma once

#include <array>
#include <cstdint>

namespace metricidx {

// Means over the searches of one size.
struct CostPoint {
    double size;  // a radius, or a number of neighbours
    float rows;
    float distances;
    float pages;
    float unused;
};

struct CostCurve {
    std::uint64_t count;
    std::array<CostPoint, 12> points;  // by ascending size
};

struct Calibration {
    double entries;        // of the index at the time; 0 if it has not been calibrated
    double distance_cost;  // in nanoseconds
    CostCurve nearest;
    CostCurve within;
};

}  // namespace metricidx
