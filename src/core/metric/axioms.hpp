// Tests whether a user's function behaves as a metric. A sample can refute that, never prove it.
#pragma once

#include "core/metric/triangle.hpp"

namespace metricidx {

// A function passes only on at least this many rows.
inline constexpr std::size_t kLeastRowsTested = 32;

enum class Strictness {
    // For a new index. A function that plainly is no metric raises ErrorCode::NotMetric, and the
    // errors that it raises on pairs of rows are passed on.
    Refuse,
    // For whatever works already. Nothing that the function does raises an error.
    Tolerate,
};

struct Verdict {
    // What `Triangle` must allow for: kNoPruning if a rule is broken by more than rounding.
    double noise = 0;

    // False if the function could not be tried, so that `noise` may be too low.
    bool complete = true;

    // If there is to be no pruning, the warning that says why.
    std::optional<Error> breach;
};

// `objects` are rows, in random order.
Verdict test_axioms(const Metric& metric, std::span<const Buffer> objects, Strictness strictness);

}  // namespace metricidx
