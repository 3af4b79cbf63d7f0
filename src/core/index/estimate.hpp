// What a search will cost, for the planner.
#pragma once

#include "core/index/index.hpp"

namespace metricidx {

struct Question {
    double rows;                    // in the index now
    std::optional<Bytes> centre;    // if known
    std::optional<Interval> range;  // if there is one and it is known
    double wanted = kInfinity;      // rows that will be fetched, nearest first
};

struct Estimate {
    double selectivity = 1;  // of the range
    double distances = 0;
    double pages = 0;
    double nanoseconds = 0;  // of computing, with all pages in memory
};

Estimate estimate(const Index& index, const Question& question);

}  // namespace metricidx
