#include "core/trees/tree_search.hpp"

namespace metricidx::trees {

void TreeSearch::add_ball(const Metric& function, Bytes centre, Interval range) {
    balls_.push_back(std::make_unique<Ball>(
        QueryBall{copy_of(centre), function.prepare(centre), range, &function}));
}

std::vector<double> TreeSearch::root_state() const {
    std::vector<double> state;
    while (state.size() < state_size()) {
        state.insert(state.end(), {kNoDistance, -kInfinity});
    }
    return state;
}

void TreeSearch::expand(const Node& node, std::span<const Cell> children,
                        std::span<const double> state, double* states, bool* promising) {
    std::fill_n(promising, children.size(), true);
    for (std::size_t i = 0; i < balls_.size(); ++i) {
        const auto& [ball, view] = *balls_[i];
        const std::size_t at = i * kStatePerBall;
        const std::vector<double> distances =
            Node::distances(node.layout(), *view.query(), state[at]);
        for (std::size_t child = 0; child < children.size(); ++child) {
            const double distance =
                node.bound(ball.metric->base().traits(), children[child], distances);
            double* const own = states + child * state_size() + at;
            own[0] = node.passed_down(children[child], distances);
            own[1] = std::max(state[at + 1], view.values({distance, kInfinity}).min);
            promising[child] &= own[1] <= ball.range.max;
        }
    }
}

RowVerdict TreeSearch::test(Leaf row, std::span<const double> state, double* values) {
    for (std::size_t i = 0; i < balls_.size(); ++i) {
        const auto& [ball, view] = *balls_[i];
        // Lemma 4.1. It gives no bound if either distance is missing.
        const Interval bounds =
            Triangle(ball.metric->base().traits()).via(state[i * kStatePerBall], row.inherited);
        if (view.values(bounds).min > ball.range.max) {
            return RowVerdict::Outside;
        }
    }
    RowVerdict verdict = RowVerdict::Inside;
    for (std::size_t i = 0; i < balls_.size(); ++i) {
        const QueryBall& ball = balls_[i]->ball;
        values[i] = distance_or_none(*ball.query, row.object, ball.range.max);
        if (std::isnan(values[i])) {
            verdict = RowVerdict::Unmeasurable;
        } else if (!ball.range.contains(values[i])) {
            return RowVerdict::Outside;
        }
    }
    return verdict;
}

}  // namespace metricidx::trees
