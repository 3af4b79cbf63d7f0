#include "core/dcache/pivot_cache.hpp"

#include <algorithm>
#include <cmath>

namespace metricidx::dcache {
namespace {

constexpr std::size_t kPivotOverhead = 2 * sizeof(Pivot) + 64;

// Internal selection picks from this many times the pivots that a search uses.
constexpr std::size_t kPoolFactor = 4;
static_assert(kMaxPivots * kPoolFactor <= 1U << kPlaceBits);

}  // namespace

PivotCache::PivotCache(const Settings& settings, Budget& budget)
    : policy_(settings.policy),
      most_pivots_(settings.pivots * (settings.selection == Selection::Internal ? kPoolFactor : 1)),
      budget_(budget),
      table_(budget),
      middle_(boost::accumulators::quantile_probability = 0.5) {}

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

// Pivots may take a quarter of the cache. They are paid for in advance, or buckets would leave no
// room for a new one.
PivotId PivotCache::add_pivot(Fingerprint key, Bytes object, bool may_pin) {
    if (++serial_ == 1U << (31 - kPlaceBits)) {
        close();
    }
    const std::size_t size = object.size() + kPivotOverhead;
    if (closed_ || size > budget_.limit / 16) {
        return 0;
    }
    const std::size_t wanted = std::min(size * most_pivots_ * 2, budget_.limit / 4);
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
    (appended ? pivots_.emplace_back() : pivots_[place]) = std::move(pivot);
    return pivots_[place].id;
}

Bucket* PivotCache::find(Fingerprint key) {
    Bucket* const bucket = table_.find(key);
    if (bucket != nullptr) {
        bucket->last_used = now_;
    }
    return bucket;
}

// Slots are in order of age, or for Policy::Lru of last use.
Slot* PivotCache::victim(Bucket& bucket) const {
    const double middle = boost::accumulators::p_square_quantile(middle_);
    const auto worth = [&](const Slot& slot) {
        return pinned(slot.pivot)                      ? kInfinity
               : policy_ == Policy::Smallest           ? slot.distance
               : policy_ == Policy::ObsoletePercentile ? std::abs(slot.distance - middle)
                                                       : 0;
    };
    return &*std::ranges::min_element(bucket.slots(), {}, worth);
}

void PivotCache::store(Fingerprint key, Slot slot) {
    const std::uint32_t stale = now_ - std::min<std::uint32_t>(now_, 32);
    Bucket* const bucket = current(slot.pivot) ? table_.admit(key, stale) : nullptr;
    if (bucket == nullptr) {
        return;
    }
    bucket->last_used = now_;
    // Middling distances give the weakest bounds.
    if (policy_ == Policy::ObsoletePercentile && stores_++ % 16 == 0) {
        middle_(double{slot.distance});
    }
    for (Slot& old : bucket->slots()) {
        if (old.pivot == slot.pivot) {
            old = old.exact == 0 && (slot.exact != 0 || slot.distance > old.distance) ? slot : old;
            return;
        }
    }
    // No search can use a distance to a retired pivot, so those go first under every policy.
    if (bucket->count == bucket->capacity) {
        Slot* const first = bucket->data.get();
        bucket->count = std::remove_if(first, first + bucket->count,
                                       [&](const Slot& old) { return !current(old.pivot); }) -
                        first;
    }
    if (!table_.widen(*bucket)) {
        Slot* const gone = victim(*bucket);
        std::copy(gone + 1, bucket->data.get() + bucket->count--, gone);
    }
    bucket->data[bucket->count++] = slot;
}

void PivotCache::note_use(Bucket& bucket, std::size_t slot) const {
    if (policy_ == Policy::Lru) {
        Slot* const used = bucket.data.get() + slot;
        std::rotate(used, used + 1, bucket.data.get() + bucket.count);
    }
}

}  // namespace metricidx::dcache
