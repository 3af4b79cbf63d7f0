// How well the generations of an index serve the rows that it has now.
#pragma once

#include "core/index/index.hpp"

namespace metricidx {

struct Fit {
    Sample sample;  // of all generations, each by its size
    Model model;    // learned from that
    std::uint32_t shape = 0;
    bool worth_rewriting = false;
    std::optional<std::uint32_t> kept;  // a large tree that does well enough, and so can stay
};

// Learns a model as a build would, and compares the distances that searches need under it with
// those under the present ones. No page may be locked, and no refit or `vacuum` may run meanwhile.
Fit judge_fit(const Index& index, std::size_t memory);

}  // namespace metricidx
