#include "core/dcache/table.hpp"

#include <algorithm>

namespace metricidx::dcache {
namespace {

// Open addressing: an object lies in one of this many buckets from the one that its hash names.
constexpr std::size_t kProbes = 96;
constexpr std::size_t kFewestBuckets = 64;

// A bucket starts with room for the pinned pivots and two more, and doubles.
constexpr std::size_t kFirstSlots = 10;
constexpr std::size_t kMostSlots = 160;

std::size_t bytes_for(std::size_t slots) {
    return slots == 0 ? 0 : slots * sizeof(Slot) + kAllocationOverhead;
}

}  // namespace

Bucket* Table::find(Fingerprint key) {
    for (std::size_t i = 0; i < kProbes && !buckets_.empty(); ++i) {
        Bucket& bucket = buckets_[(key.low + i) & (buckets_.size() - 1)];
        if (bucket.capacity == 0 || bucket.key == key) {
            return bucket.capacity == 0 ? nullptr : &bucket;
        }
    }
    return nullptr;
}

bool Table::allocate(Bucket& bucket, std::size_t capacity) {
    if (bytes_for(capacity) > budget_.room()) {
        return false;
    }
    auto data = std::make_unique_for_overwrite<Slot[]>(capacity);
    std::ranges::copy(bucket.slots(), data.get());
    budget_.take(bytes_for(capacity) - bytes_for(bucket.capacity));
    bucket.data = std::move(data);
    bucket.capacity = capacity;
    return true;
}

bool Table::widen(Bucket& bucket) {
    return bucket.count < bucket.capacity ||
           (bucket.capacity < kMostSlots && allocate(bucket, std::size_t{bucket.capacity} * 2));
}

void Table::grow() {
    const std::size_t size = std::max(buckets_.size() * 2, kFewestBuckets);
    if (size * sizeof(Bucket) > budget_.room()) {
        return;
    }
    std::vector<Bucket> old(size);
    old.swap(buckets_);
    budget_.take((size - old.size()) * sizeof(Bucket));
    for (Bucket& bucket : old) {
        if (bucket.capacity == 0) {
            continue;
        }
        std::size_t at = bucket.key.low;
        while (buckets_[at & (size - 1)].capacity > 0) {
            ++at;
        }
        buckets_[at & (size - 1)] = std::move(bucket);
    }
}

Bucket* Table::admit(Fingerprint key, std::uint32_t stale) {
    if (Bucket* found = find(key)) {
        return found;
    }
    if (occupied_ * 2 >= buckets_.size()) {
        grow();
    }
    Bucket* victim = nullptr;
    for (std::size_t i = 0; i < kProbes && !buckets_.empty(); ++i) {
        Bucket& bucket = buckets_[(key.low + i) & (buckets_.size() - 1)];
        if (bucket.capacity == 0) {
            const bool sparse_enough = occupied_ * 8 < buckets_.size() * 7;
            if (sparse_enough && allocate(bucket, kFirstSlots)) {
                ++occupied_;
                victim = &bucket;
            }
            break;
        }
        if (bucket.last_used < (victim != nullptr ? victim->last_used : stale)) {
            victim = &bucket;
        }
    }
    if (victim != nullptr) {
        victim->key = key;
        victim->count = 0;
    }
    return victim;
}

void Table::clear() {
    for (const Bucket& bucket : buckets_) {
        budget_.give(sizeof(Bucket) + bytes_for(bucket.capacity));
    }
    buckets_ = std::vector<Bucket>();
    occupied_ = 0;
}

}  // namespace metricidx::dcache
