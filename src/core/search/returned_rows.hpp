// What a search has returned, as far as it takes to go on in other trees that hold the same rows.
#pragma once

#include "core/search/frontier.hpp"

namespace metricidx {

class ReturnedRows {
public:
    // The request must outlive this.
    explicit ReturnedRows(const Request& request)
        : request_(request), in_order_(request.order != Order::Nearest || request.epsilon == 0) {}

    void note(Hit hit);

    // From which an exact search returns all other rows.
    Progress progress();

private:
    const Request& request_;
    bool in_order_;  // then only the rows of the last rank are kept
    double rank_ = -kInfinity;
    std::vector<Tid> rows_;
    std::unique_ptr<RecordFile> earlier_rows_;
};

}  // namespace metricidx
