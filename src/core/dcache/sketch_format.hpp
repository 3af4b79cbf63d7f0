// What a table's sketches keep of each row, chosen from a sample of the rows.
#pragma once

#include "core/mapping/mapping.hpp"

namespace metricidx::dcache {

struct SketchFormat {
    // Gives a row its signature. It has no width if no mapping pays, or the metric is a user's:
    // that must be called on no pair of rows, and on no row that a policy may have come to hide.
    std::unique_ptr<Mapping> mapping;

    // Whether a row keeps its fingerprint, by which the dynamic pivots know it.
    bool fingerprints = false;

    bool has_signatures() const { return mapping->width() > 0; }
    bool useful() const { return has_signatures() || fingerprints; }
    std::size_t footprint() const;
};

// What a pass over the table has shown.
struct TableProfile {
    double pages = 0;
    double row_cost = 0;  // nanoseconds to read a row and measure it under a cutoff
    double room = 0;      // bytes that its sketches may take
    bool insist = false;  // whether to take the best mapping even if it is not expected to pay
};

// Nanoseconds to queue a row and fetch it by its TID, beyond what a pass spends on it.
inline constexpr double kFetchByTidCost = 400;

// The most objects that are worth sampling from this many rows, and from any number.
std::size_t sample_size_for(double rows);
inline constexpr std::size_t kLargestSample = 1024;

SketchFormat format_for_functions();

// For a built-in metric. The sample has at least kLeastSample objects, all of one shape.
SketchFormat choose_format(const Metric& metric, const Sample& sample, const TableProfile& table);

}  // namespace metricidx::dcache
