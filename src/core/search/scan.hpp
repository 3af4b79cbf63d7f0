// A search as its caller states and reads it, whatever the rows come from.
#pragma once

#include "core/dcache/cache.hpp"
#include "core/search/search.hpp"

namespace metricidx {

class Scan {
public:
    explicit Scan(const Metric& metric) : metric_(metric) {}
    Scan(const Scan&) = delete;
    Scan& operator=(const Scan&) = delete;
    virtual ~Scan() = default;

    // Say what is wanted with these, before the first `next`. Order first. `function` is the scan's
    // metric or a score of it, perhaps reversed, and must outlive the scan. The order, the range
    // and the hits are in its own values, which for a similarity only the search negates.
    void order_by(const Metric& function, Bytes centre, Order order, bool nulls_first);
    void restrict(const Metric& function, Bytes centre, Interval range);
    Request& request() { return request_; }

    // Unless there is a restriction, rows with a NULL key are returned too, with a distance of NaN.
    std::optional<Hit> next();

protected:
    const Metric& metric() const { return metric_; }

    virtual void require_comparable(Bytes /*centre*/) const {}

    // Gives the balls their queries, as a Search needs. The arguments are those of dcache::prepare.
    void prepare_queries(dcache::Use use, std::optional<double> noise);

    // Called once, when the request is complete and before either of the following.
    virtual void start() = 0;

    // The next row that has a key.
    virtual std::optional<Hit> next_hit() = 0;

    // Called from first to last, either before or after all other rows.
    virtual std::optional<Tid> next_null() = 0;

private:
    QueryBall& ball_at(const Metric& function, Bytes centre);
    std::optional<Hit> null_hit();

    const Metric& metric_;
    Request request_;
    bool negated_ = false;  // whether the order is by a similarity
    bool nulls_left_ = true;
    bool nulls_first_ = false;
    bool started_ = false;
};

}  // namespace metricidx
