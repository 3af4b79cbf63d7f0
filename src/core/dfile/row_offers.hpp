// Hands the rows of a table to a frontier: to be measured at once, or to wait as TIDs.
#pragma once

#include "core/search/frontier.hpp"

namespace metricidx {

class RowOffers {
public:
    RowOffers(const Request& request, ObjectSource& objects)
        : request_(request), objects_(objects) {}

    // For a row that has been read.
    void offer(Tid tid, Bytes object, Frontier& frontier);

    // For a row that has not, and that so may turn out to be invisible or rejected.
    void offer_unread(Tid tid, Interval bounds, Frontier& frontier);

    // A pass over the table must end with the first, and a descent begin with the second.
    void flush(Frontier& frontier);
    void clear() { promising_.clear(); }

private:
    const Request& request_;
    ObjectSource& objects_;
    std::vector<Evaluated> promising_;  // a heap, by upper bound
};

}  // namespace metricidx
