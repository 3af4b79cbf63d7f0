// What finds, among a batch of inner rows, the few that an outer row has to be measured against.
#pragma once

#include "core/join/join_row.hpp"
#include "core/search/request.hpp"

namespace metricidx::join {

struct JoinCounts {
    std::uint64_t batches = 0;
    std::uint64_t bounded = 0;  // pairs
    std::uint64_t measured = 0;
};

// An outer row. Most find no candidate in a batch, so its query is made only if it is needed.
class Probe {
public:
    Probe(const Metric& function, Interval range) : ball_{{}, nullptr, range, &function} {}

    void reset(const JoinRow& outer) {
        row = outer;
        ball_.query.reset();
    }

    QueryBall& ball() {
        if (!ball_.query) {
            ball_.object.assign(row.object.begin(), row.object.end());
            ball_.query = ball_.metric->prepare(ball_.object);
        }
        return ball_;
    }

    JoinRow row;

private:
    QueryBall ball_;
};

class Prefilter {
public:
    virtual ~Prefilter() = default;

    // Appends, each once, at least the rows that are in range and may pair by group and order.
    virtual void find(Probe& probe, std::vector<PackedRow>& candidates, JoinCounts& counts) = 0;
};

}  // namespace metricidx::join
