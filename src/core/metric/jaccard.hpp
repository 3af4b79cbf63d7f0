// What the Jaccard distances on arrays and on bit strings share.
#pragma once

#include "core/metric/metric.hpp"

namespace metricidx {

// One division of exact counts, so it is monotonic in the true ratio and bounds need no slack.
inline double jaccard(std::size_t common, std::size_t either) {
    return either == 0 ? 0 : static_cast<double>(either - common) / static_cast<double>(either);
}

class JaccardQuery : public Query {
public:
    double token_bound(unsigned surplus, unsigned deficit) const final {
        return jaccard(size_ - std::min<std::size_t>(deficit, size_), size_ + surplus);
    }

    double token_ceiling(double /*tokens*/) const final { return 1; }

protected:
    std::size_t size_ = 0;
};

}  // namespace metricidx
