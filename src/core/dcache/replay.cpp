#include "core/dcache/replay.hpp"

#include <climits>

namespace metricidx::dcache {

std::size_t Replay::footprint() const {
    // The nodes of the store's list and map, the shared pointer's count, and six allocations.
    constexpr std::size_t kOverhead = 128 + 6 * kAllocationOverhead;
    return sizeof(Replay) + kOverhead + hits.capacity() * sizeof(Hit) +
           pages.capacity() * sizeof(PageVersion) + covered.capacity() / CHAR_BIT;
}

std::shared_ptr<const Replay> ReplayStore::find(Fingerprint request) {
    const auto found = by_request_.find(request);
    if (found == by_request_.end()) {
        return nullptr;
    }
    items_.splice(items_.begin(), items_, found->second);
    return found->second->replay;
}

void ReplayStore::erase(Fingerprint request) {
    if (const auto found = by_request_.find(request); found != by_request_.end()) {
        budget_.give(found->second->replay->footprint());
        items_.erase(found->second);
        by_request_.erase(found);
    }
}

void ReplayStore::save(Fingerprint request, Replay replay) {
    erase(request);
    replay.hits.shrink_to_fit();
    replay.pages.shrink_to_fit();
    const std::size_t size = replay.footprint();
    if (size > largest()) {
        return;
    }
    while (budget_.room() < size) {
        erase(items_.back().request);
    }
    // Whatever can fail comes before the list changes.
    std::list<Item> added{{request, std::make_shared<const Replay>(std::move(replay))}};
    by_request_.emplace(request, added.begin());
    items_.splice(items_.begin(), added);
    budget_.take(size);
}

void ReplayStore::clear() {
    items_.clear();
    by_request_.clear();
    budget_.give(budget_.used());
}

}  // namespace metricidx::dcache
