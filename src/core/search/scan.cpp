#include "core/search/scan.hpp"

namespace metricidx {

QueryBall& Scan::ball_at(Bytes centre, Arguments arguments) {
    const Metric& metric = arguments == Arguments::RowFirst ? metric_ : metric_.reversed();
    for (QueryBall& ball : request_.balls) {
        if (ball.metric == &metric && std::ranges::equal(ball.object, centre)) {
            return ball;
        }
    }
    require_comparable(centre);
    return request_.balls.emplace_back(QueryBall{copy_of(centre), nullptr, {}, &metric});
}

void Scan::prepare_queries(dcache::Use use, std::optional<double> noise) {
    for (QueryBall& ball : request_.balls) {
        ball.query = dcache::prepare(*ball.metric, ball.object, use, noise);
    }
}

void Scan::order_by(Bytes centre, Order order, bool nulls_first, Arguments arguments) {
    ball_at(centre, arguments);
    request_.order = order;
    nulls_first_ = nulls_first;
}

void Scan::restrict(Bytes centre, Interval range, Arguments arguments) {
    if (metric_.traits().integral) {
        range = {std::ceil(range.min), std::floor(range.max)};
    }
    QueryBall& ball = ball_at(centre, arguments);
    ball.range = ball.range & range;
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
        }
        start();
        started_ = true;
    }
    if (const std::optional<Hit> hit = nulls_first_ ? null_hit() : std::nullopt) {
        return hit;
    }
    const std::optional<Hit> hit = next_hit();
    return hit ? hit : null_hit();
}

}  // namespace metricidx
