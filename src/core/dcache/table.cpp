#include "core/dcache/table.hpp"

#include <xxhash.h>

#include <algorithm>
#include <array>
#include <random>

namespace metricidx::dcache {
namespace {

constexpr std::size_t kProbes = 96;
constexpr std::size_t kFirstSlots = 10;
constexpr std::size_t kMostSlots = 160;

// With the allocator's own overhead.
std::size_t bytes_for(std::size_t slots) {
    return slots == 0 ? 0 : slots * sizeof(Slot) + 16;
}

}  // namespace

Fingerprint fingerprint(Bytes object) {
    static const auto secret = [] {
        std::random_device device;
        std::array<std::uint32_t, 48> words{};
        std::ranges::generate(words, std::ref(device));
        return words;
    }();
    const XXH128_hash_t hash =
        XXH3_128bits_withSecret(object.data(), object.size(), secret.data(), sizeof secret);
    return {hash.low64, hash.high64};
}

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
    if (budget_.used + bytes_for(capacity) > budget_.limit) {
        return false;
    }
    auto data = std::make_unique_for_overwrite<Slot[]>(capacity);
    std::ranges::copy(bucket.slots(), data.get());
    budget_.used += bytes_for(capacity) - bytes_for(bucket.capacity);
    bucket.data = std::move(data);
    bucket.capacity = capacity;
    return true;
}

bool Table::widen(Bucket& bucket) {
    return bucket.count < bucket.capacity ||
           (bucket.capacity < kMostSlots && allocate(bucket, std::size_t{bucket.capacity} * 2));
}

void Table::grow() {
    const std::size_t size = std::max<std::size_t>(buckets_.size() * 2, 64);
    if (budget_.used + size * sizeof(Bucket) > budget_.limit) {
        return;
    }
    std::vector<Bucket> old(size);
    old.swap(buckets_);
    budget_.used += (size - old.size()) * sizeof(Bucket);
    for (Bucket& bucket : old) {
        std::size_t at = bucket.key.low;
        for (; bucket.capacity > 0 && buckets_[at & (size - 1)].capacity > 0; ++at) {
        }
        if (bucket.capacity > 0) {
            buckets_[at & (size - 1)] = std::move(bucket);
        }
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
            if (occupied_ * 8 < buckets_.size() * 7 && allocate(bucket, kFirstSlots)) {
                ++occupied_;
                victim = &bucket;
            }
            break;
        }
        victim =
            bucket.last_used < (victim != nullptr ? victim->last_used : stale) ? &bucket : victim;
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
