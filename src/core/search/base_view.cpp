#include "core/search/base_view.hpp"

#include <utility>

#include "core/metric/score.hpp"

namespace metricidx {
namespace {

// Bounds a score by way of the distances that a mapping bounds.
class TranslatingBounder final : public Bounder {
public:
    TranslatingBounder(const Mapping& mapping, QueryBall& ball)
        : view_(ball), inner_(mapping.bounder(ball.metric->base(), ball.object, *view_.query())) {}

    std::size_t select(const Columns& columns, double limit, Survivor* out) override {
        const std::size_t count = inner_->select(columns, view_.distances({limit, limit}).max, out);
        for (Survivor& survivor : std::span(out, count)) {
            survivor.bound = view_.values({survivor.bound, kInfinity}).min;
        }
        return count;
    }

private:
    BaseView view_;
    std::unique_ptr<Bounder> inner_;
};

}  // namespace

BaseView::BaseView(QueryBall& ball) : query_(ball.query.get()) {
    if (ball.metric->is_score()) {
        own_query_ = ball.metric->base().prepare(ball.object);
        score_ = std::exchange(query_, own_query_.get());
    }
}

double BaseView::reach(double value) {
    if (value != value_) {
        value_ = value;
        reach_ = reach_of([&](double distance) { return score_->bound_at(distance); }, value);
    }
    return reach_;
}

std::unique_ptr<Bounder> bounder_for(const Mapping& mapping, QueryBall& ball) {
    if (ball.metric->is_score() && !mapping.bounds_scores()) {
        return std::make_unique<TranslatingBounder>(mapping, ball);
    }
    return mapping.bounder(ball.metric->base(), ball.object, *ball.query);
}

}  // namespace metricidx
