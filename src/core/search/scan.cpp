#include "core/search/scan.hpp"

namespace metricidx {

QueryBall& Scan::ball_at(const Metric& function, Bytes centre) {
    for (QueryBall& ball : request_.balls) {
        if (ball.metric->traits().unique_name() == function.traits().unique_name() &&
            std::ranges::equal(ball.object, centre)) {
            return ball;
        }
    }
    require_comparable(centre);
    return request_.balls.emplace_back(
        QueryBall{copy_of(centre), nullptr, function.traits().range, &function});
}

// Dynamic pivots rest on the triangle inequality, so they serve no score.
void Scan::prepare_queries(dcache::Use use, std::optional<double> noise) {
    for (QueryBall& ball : request_.balls) {
        ball.query = dcache::prepare(*ball.metric, ball.object,
                                     ball.metric->is_score() ? dcache::Use::None : use, noise);
    }
}

void Scan::order_by(const Metric& function, Bytes centre, Order order, bool nulls_first) {
    ball_at(function, centre);
    negated_ = function.traits().negated;
    request_.order = (order == Order::Nearest) != negated_ ? Order::Nearest : Order::Farthest;
    nulls_first_ = nulls_first;
}

void Scan::restrict(const Metric& function, Bytes centre, Interval range) {
    QueryBall& ball = ball_at(function, centre);
    ball.range = ball.range & searched_range(function, range);
    nulls_left_ = false;
}

std::optional<Hit> Scan::null_hit() {
    const std::optional<Tid> tid = nulls_left_ ? next_null() : std::nullopt;
    nulls_left_ = tid.has_value();
    return tid ? std::optional(Hit{*tid, std::nan("")}) : std::nullopt;
}

std::optional<Hit> Scan::next() {
    if (!started_) {
        if (request_.order == Order::None) {
            // The first ball is the one that prunes best.
            std::ranges::sort(request_.balls, {},
                              [](const QueryBall& ball) { return ball.range.max; });
        } else if (request_.balls.front().metric->traits().range.min < 0) {
            request_.epsilon = 0;  // a factor means nothing to values of either sign
        }
        start();
        started_ = true;
    }
    if (const std::optional<Hit> hit = nulls_first_ ? null_hit() : std::nullopt) {
        return hit;
    }
    std::optional<Hit> hit = next_hit();
    if (hit && negated_) {
        hit->distance = -hit->distance;
    }
    return hit ? hit : null_hit();
}

}  // namespace metricidx
