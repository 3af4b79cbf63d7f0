#include "core/dcache/pivot_cache.hpp"

#include <algorithm>
#include <cmath>

namespace metricidx::dcache {
namespace {

constexpr std::size_t kPivotOverhead = 2 * sizeof(Pivot) + 64;

// Internal selection picks from this many times the pivots that a search uses.
constexpr std::size_t kPoolFactor = 4;
static_assert(kMaxPivots * kPoolFactor <= 1U << kPlaceBits);

// Pivots may take one part in so many of the budget: all together, and each.
constexpr std::size_t kShareOfAllPivots = 4;
constexpr std::size_t kShareOfOnePivot = 16;

// An object that no search has met for this many gives way to another.
constexpr std::uint32_t kSearchesUntilStale = 32;

// The percentile is estimated from one stored distance in this many.
constexpr std::uint32_t kStoresPerSample = 16;

}  // namespace

PivotCache::PivotCache(const Settings& settings, Budget& budget)
    : policy_(settings.policy),
      most_pivots_(settings.pivots * (settings.selection == Selection::Internal ? kPoolFactor : 1)),
      budget_(budget),
      table_(budget),
      middle_(boost::accumulators::quantile_probability = settings.percentile / 100.0) {}

void PivotCache::close() {
    table_.clear();
    pivots_ = std::vector<Pivot>();
    budget_.give(std::exchange(pivot_bytes_, 0));
    closed_ = true;
}

PivotId PivotCache::find_pivot(Fingerprint key) {
    const auto found = std::ranges::find(pivots_, key, &Pivot::key);
    if (found == pivots_.end()) {
        return 0;
    }
    found->last_used = now_;
    return found->id;
}

// Pivots are paid for in advance, or buckets would leave no room for a new one.
PivotId PivotCache::add_pivot(Fingerprint key, Bytes object, bool may_pin) {
    if (++serial_ == 1U << (31 - kPlaceBits)) {
        close();
    }
    const std::size_t size = object.size() + kPivotOverhead;
    if (closed_ || size > budget_.limit() / kShareOfOnePivot) {
        return 0;
    }
    const std::size_t wanted =
        std::min(size * most_pivots_ * 2, budget_.limit() / kShareOfAllPivots);
    if (wanted > pivot_bytes_ && budget_.take(wanted - pivot_bytes_)) {
        pivot_bytes_ = wanted;
    }
    std::size_t used = 0;
    std::size_t pins = 0;
    std::size_t oldest = pivots_.size();
    for (std::size_t place = 0; place < pivots_.size(); ++place) {
        used += pivots_[place].object->size() + kPivotOverhead;
        pins += pivots_[place].pinned ? 1 : 0;
        if (!pivots_[place].pinned &&
            (oldest == pivots_.size() || pivots_[place].last_used < pivots_[oldest].last_used)) {
            oldest = place;
        }
    }
    const bool appended = pivots_.size() < most_pivots_ && used + size <= pivot_bytes_;
    if (!appended && (oldest == pivots_.size() ||
                      used + object.size() > pivot_bytes_ + pivots_[oldest].object->size())) {
        return 0;
    }
    const std::size_t place = appended ? pivots_.size() : oldest;
    Pivot pivot{static_cast<PivotId>(serial_ << kPlaceBits | place), key,
                std::make_shared<Buffer>(copy_of(object)), now_,
                may_pin && pins < std::min(kPinned, most_pivots_ / 4)};
    pivots_.resize(std::max(pivots_.size(), place + 1));
    pivots_[place] = std::move(pivot);
    return pivots_[place].id;
}

Bucket* PivotCache::find(Fingerprint key) {
    Bucket* const bucket = table_.find(key);
    if (bucket != nullptr) {
        bucket->last_used = now_;
    }
    return bucket;
}

double PivotCache::worth(const Slot& slot) const {
    if (pinned(slot.pivot)) {
        return kInfinity;
    }
    switch (policy_) {
        case Policy::Smallest:
            return slot.distance;
        case Policy::ObsoletePercentile:
            // Middling distances give the weakest bounds.
            return std::abs(slot.distance - boost::accumulators::p_square_quantile(middle_));
        case Policy::Obsolete:
        case Policy::Lru:
            break;
    }
    return 0;  // the first slot goes: they are in order of age, or for Policy::Lru of last use
}

// Returns false if the new slot is worth less than any that it could replace.
bool PivotCache::make_room(Bucket& bucket, const Slot& slot) {
    Slot* const first = bucket.data.get();
    // No search can use a distance to a retired pivot, so those go first under every policy.
    if (bucket.count == bucket.capacity) {
        const auto retired = [&](const Slot& old) { return !current(old.pivot); };
        bucket.count = std::remove_if(first, first + bucket.count, retired) - first;
    }
    if (table_.widen(bucket)) {
        return true;
    }
    Slot* const victim =
        &*std::ranges::min_element(bucket.slots(), {}, [&](const Slot& old) { return worth(old); });
    if (policy_ == Policy::ObsoletePercentile && worth(slot) < worth(*victim)) {
        return false;
    }
    std::copy(victim + 1, first + bucket.count, victim);
    --bucket.count;
    return true;
}

void PivotCache::store(Fingerprint key, Slot slot) {
    const std::uint32_t stale = now_ - std::min(now_, kSearchesUntilStale);
    Bucket* const bucket = current(slot.pivot) ? table_.admit(key, stale) : nullptr;
    if (bucket == nullptr) {
        return;
    }
    bucket->last_used = now_;
    if (policy_ == Policy::ObsoletePercentile && stores_++ % kStoresPerSample == 0) {
        middle_(double{slot.distance});
    }
    for (Slot& old : bucket->slots()) {
        if (old.pivot == slot.pivot) {
            const bool tighter =
                old.exact == 0 && (slot.exact != 0 || slot.distance > old.distance);
            if (tighter) {
                old = slot;
            }
            return;
        }
    }
    if (make_room(*bucket, slot)) {
        bucket->data[bucket->count++] = slot;
    }
}

void PivotCache::note_use(Bucket& bucket, std::size_t slot) const {
    if (policy_ == Policy::Lru) {
        Slot* const used = bucket.data.get() + slot;
        std::rotate(used, used + 1, bucket.data.get() + bucket.count);
    }
}

}  // namespace metricidx::dcache
