// The answers of recent searches, kept to be given again.
#pragma once

#include <list>
#include <map>
#include <memory>

#include "core/common/address.hpp"
#include "core/common/fingerprint.hpp"
#include "core/dcache/budget.hpp"

namespace metricidx::dcache {

struct Replay {
    // The rows that the search returned, in their order. No other row ranks before the last.
    std::vector<Hit> hits;
    bool complete = false;  // whether the search ran out of rows

    // Of an index: every page that the search read. The answer holds while none has changed.
    std::vector<PageVersion> pages;

    // Of a table: by block, the pages on which the search accounted for every row. The answer holds
    // for each of them that has not changed since this tick of the TableSketch's clock.
    std::vector<bool> covered;
    std::uint64_t tick = 0;

    // Whether a search that expects this many rows probably wants no more than these. Its guess has
    // a margin.
    bool has_about(std::size_t expected) const { return !complete && 2 * hits.size() >= expected; }

    std::size_t footprint() const;
};

// When it is full, the replay that was used longest ago goes.
class ReplayStore {
public:
    void set_limit(std::size_t bytes) { budget_.set_limit(bytes); }
    std::size_t bytes_used() const { return budget_.used(); }

    // A larger replay is not kept, as it would push out too many others.
    std::size_t largest() const { return budget_.limit() / kFewestReplays; }

    // Null if there is none.
    std::shared_ptr<const Replay> find(Fingerprint request);

    void save(Fingerprint request, Replay replay);
    void clear();

private:
    static constexpr std::size_t kFewestReplays = 8;

    struct Item {
        Fingerprint request;
        std::shared_ptr<const Replay> replay;
    };

    void erase(Fingerprint request);

    Budget budget_;
    std::list<Item> items_;  // the latest first
    std::map<Fingerprint, std::list<Item>::iterator> by_request_;
};

}  // namespace metricidx::dcache
