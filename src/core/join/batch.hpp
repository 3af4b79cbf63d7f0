// As many inner rows of a join as fit in memory, and the search among them.
#pragma once

#include <deque>

#include "core/join/prefilter.hpp"

namespace metricidx::join {

// What stays the same from one batch to the next.
struct JoinRequest {
    const Metric& function;  // of an inner and an outer object: a metric or a score
    Interval range;          // as `searched_range` gives it
    std::size_t memory;
    double expected_outer;  // rows; it changes only the speed
    bool grouped = false;   // whether rows have groups; likewise
};

// Whether a join of objects of this size looks up parts, rather than bounding by signatures.
bool joins_by_parts(const Metric& function, Interval range, std::size_t size);

// The memory that an inner row takes in a batch.
std::size_t batch_bytes_per_row(const Metric& function, Interval range, std::size_t tuple_size,
                                std::size_t object_size);

class Batch {
public:
    // The request must outlive it.
    explicit Batch(const JoinRequest& request) : request_(request) {}

    // Returns whether there is room for more.
    bool add(const JoinRow& row);

    // Call this after the last `add`. `noise` is what tests of a user's function have found so far.
    void close(std::optional<double>& noise);

    std::vector<PackedRow> all_rows() const;
    bool empty() const { return rows_.empty() && doubtful_.empty(); }

    // Whether any row may pair with an outer row of this order.
    bool reaches(std::uint64_t order) const { return order <= greatest_order_; }

    // Appends the rows that may pair with the probe's. Those that have to be measured go to
    // `candidates`, and those that the host has to test to `doubtful`.
    void find(Probe& probe, std::vector<PackedRow>& candidates, std::vector<PackedRow>& doubtful,
              JoinCounts& counts);

private:
    std::unique_ptr<Prefilter> make_tree(std::optional<double>& noise);

    const JoinRequest& request_;
    std::deque<Buffer> blocks_;
    std::size_t bytes_ = 0;
    std::size_t object_bytes_ = 0;
    std::uint32_t shape_ = 0;  // of `rows_`
    std::vector<PackedRow> rows_;
    std::vector<PackedRow> doubtful_;  // by group; these include rows of other shapes
    std::uint64_t greatest_order_ = 0;
    std::unique_ptr<Prefilter> prefilter_;
};

}  // namespace metricidx::join
