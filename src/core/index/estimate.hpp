// What a search will cost. The SPB-tree paper derives that from the distribution of distances over
// a sample. Here sampled rows are searched for in the finished index instead, which serves every
// method and mapping alike, and the results are scaled as the index grows.
#pragma once

#include "core/index/index_scan.hpp"
#include "core/metric/score.hpp"

namespace metricidx {

struct CostRequest {
    double rows;                    // in the index now
    double pages;                   // likewise
    std::optional<Interval> range;  // as searched; an upper end of NaN is a typical small radius
    double wanted = kInfinity;      // rows that will be fetched, nearest first
    const Score* score = nullptr;   // if the range and the order are by one
    double centre_size = 0;         // in bytes, or 0 if it is not known
    double row_share = 1;           // that passes the filters
    double page_share = 1;          // that a search with those reads
};

// The `range` for a condition. A radius of NaN is one that is not known yet.
Interval range_to_estimate(Comparison comparison, double radius, bool negated);

struct Estimate {
    double selectivity = 1;  // of the range
    double distances = 0;
    double pages = 0;
    double nanoseconds = 0;  // with all pages in memory
    double distance_nanoseconds = 0;
};

// Reads the metapage, and for a score the newest model. An index that is not calibrated is expected
// to measure every row.
Estimate estimate(const Index& index, const CostRequest& request);

// Leaves of a sample those objects that `calibrate` has use for: centres for its searches, and ends
// of random pairs.
void keep_for_calibration(std::vector<Buffer>& objects);

// Searches for some of these objects, which are rows of the index, and records the costs on the
// metapage. Does nothing if they are too few, or if the smallest searches do not fit in the time.
// No page may be locked.
void calibrate(const Index& index, std::span<const Buffer> objects,
               double most_nanoseconds = kInfinity);

// The distance of the k-th nearest row from one of the index's own, which does not count.
double kth_distance(IndexScan& scan, const Metric& metric, Bytes centre, std::size_t k);

}  // namespace metricidx
