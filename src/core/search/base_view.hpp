// A ball as the index's own metric sees it. Pivots, routing objects and covering radii know only
// that metric, so for a score their distances have to be translated.
#pragma once

#include "core/mapping/mapping.hpp"
#include "core/search/request.hpp"

namespace metricidx {

class BaseView {
public:
    // With no ball there is no centre, and so nothing to measure from.
    BaseView() = default;
    explicit BaseView(QueryBall& ball);

    static BaseView of_first(Request& request) {
        return request.balls.empty() ? BaseView() : BaseView(request.balls.front());
    }

    // Measures from the centre by the base metric. Null if there is no centre.
    Query* query() const { return query_; }

    // The values that an object within these distances can have.
    Interval values(Interval distances) const {
        return score_ == nullptr ? distances : Interval{score_->bound_at(distances.min), kInfinity};
    }

    // The distances at which an object can have one of these values.
    Interval distances(Interval values) {
        return score_ == nullptr ? values : Interval{0, reach(values.max)};
    }

private:
    double reach(double value);

    Query* query_ = nullptr;
    const Query* score_ = nullptr;
    std::unique_ptr<Query> own_query_;
    std::optional<double> value_;  // of the last call of `reach`
    double reach_ = kInfinity;
};

// The bounds of a ball by any mapping of its base metric. No page may be locked.
std::unique_ptr<Bounder> bounder_for(const Mapping& mapping, QueryBall& ball);

}  // namespace metricidx
