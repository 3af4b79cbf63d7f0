// A search of one of the trees. The server keeps the queue, and asks about a node or a row at a
// time.
#pragma once

#include "core/search/base_view.hpp"
#include "core/trees/node.hpp"

namespace metricidx::trees {

// The numbers that go with each node in the queue. For each ball they are the centre's distance to
// the pivot that the node inherits, and then a lower bound on the values of the rows below.
inline constexpr std::size_t kStatePerBall = 2;

enum class RowVerdict { Outside, Inside, Unmeasurable };

class TreeSearch {
public:
    // `function` is the metric or a score of it, and must outlive the search. The range is in its
    // queries' values.
    void add_ball(const Metric& function, Bytes centre, Interval range);

    std::size_t state_size() const { return kStatePerBall * balls_.size(); }
    std::vector<double> root_state() const;

    // Writes the state of each child, one after another, and whether it may hold a match.
    void expand(const Node& node, std::span<const Cell> children, std::span<const double> state,
                double* states, bool* promising);

    // Writes the row's value for each ball, unless it is outside.
    RowVerdict test(Leaf row, std::span<const double> state, double* values);

private:
    struct Ball {
        explicit Ball(QueryBall given) : ball(std::move(given)), view(ball) {}

        QueryBall ball;
        BaseView view;
    };

    std::vector<std::unique_ptr<Ball>> balls_;
};

}  // namespace metricidx::trees
