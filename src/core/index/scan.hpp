// A search of a whole index: all its generations, and its NULL keys.
#pragma once

#include "core/index/index.hpp"
#include "core/search/search.hpp"

namespace metricidx {

class Scan {
public:
    explicit Scan(const Index& index) : index_(index), forest_(index) {}

    // Say what is wanted with these, before the first `next`. Order first.
    void order_by(Bytes centre, Order order, bool nulls_first);
    void restrict(Bytes centre, Interval range);
    Request& request() { return request_; }

    // Unless there is a restriction, rows with a NULL key are returned too, with a distance of NaN.
    std::optional<Hit> next();

private:
    Probe& probe_at(Bytes centre);
    void start();

    const Index& index_;
    Forest forest_;
    Request request_;
    bool restricted_ = false;
    bool nulls_first_ = false;
    std::vector<Tree> trees_;
    std::optional<Search> search_;
    std::optional<NullCursor> nulls_;
};

}  // namespace metricidx
