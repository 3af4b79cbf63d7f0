// What a search is asked.
#pragma once

#include <functional>

#include "core/mapping/labels.hpp"
#include "core/metric/metric.hpp"
#include "core/storage/workspace.hpp"

namespace metricidx {

// A centre, and the distances from it that a row may have.
struct QueryBall {
    Buffer object;
    std::unique_ptr<Query> query;
    Interval range;
    const Metric* metric = nullptr;  // that `query` measures by: the index's, or a score of it
};

// A range of a function's own values, as its queries give them.
inline Interval searched_range(const Metric& function, Interval range) {
    if (function.traits().integral) {
        range = {std::ceil(range.min), std::floor(range.max)};
    }
    return function.traits().range & (function.traits().negated ? -range : range);
}

enum class Order { None, Nearest, Farthest };

// Some rows will be dead, and falling short costs more than aiming high.
inline std::size_t with_margin(std::size_t rows) {
    return rows + rows / 8 + 1;
}

struct Request {
    std::vector<QueryBall> balls;  // an order is by distance from the first
    std::vector<Filter> filters;   // only a tree with labels takes any
    Order order = Order::None;
    std::size_t expected = 10;  // rows that will probably be fetched; it changes only the speed
    bool with_ties = false;     // and then those that tie with the last, and one more; likewise
    std::size_t memory = 4U << 20U;  // bytes
    TempFiles* files = nullptr;      // without them, a long search takes many descents
    double epsilon = 0;  // Order::Nearest: each distance may be 1 + epsilon times too far

    // If it is set and returns true, the search ends as if no row were left.
    std::function<bool()> give_up;
};

}  // namespace metricidx
