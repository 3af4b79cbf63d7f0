// Collects the answer of a search as it is read, and leaves it in the cache as a replay.
#pragma once

#include "core/dcache/replay.hpp"
#include "core/search/search.hpp"

namespace metricidx {

class Recording {
public:
    // Whether the cache is in use, and the request has one answer only.
    static bool possible(const Request& request);

    // `source` names the rows that are searched.
    Recording(Fingerprint source, const Request& request);

    // What the last search with the same source and request has left, or null.
    const dcache::Replay* earlier() const { return earlier_.get(); }

    // The hits so far. The caller adds what they depend on.
    dcache::Replay& replay() { return replay_; }

    // Returns the search's next row, and notes it.
    std::optional<Hit> next_of(Search& search);

    // False after an error, for too long an answer, and for one that no search could go on from.
    bool worth_saving() const;

    // Call this last. It keeps nothing if the cache has been emptied meanwhile.
    void save() noexcept;

private:
    Fingerprint key_;
    bool ordered_;
    std::uint64_t epoch_;
    std::shared_ptr<const dcache::Replay> earlier_;
    dcache::Replay replay_;
    bool intact_ = true;
};

}  // namespace metricidx
