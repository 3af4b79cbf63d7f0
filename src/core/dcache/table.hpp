// The cached distances of one metric. An object is found by a hash of its content, and its
// distances to pivots lie together in one bucket, so a bound costs two cache misses in all.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/common/fingerprint.hpp"
#include "core/dcache/budget.hpp"

namespace metricidx::dcache {

// Names a pivot: its place among the pivots, and in the higher bits a serial number. 0 is no pivot.
using PivotId = std::uint32_t;

struct [[gnu::packed]] Slot {
    PivotId pivot : 31;
    std::uint32_t exact : 1;  // otherwise the distance is a lower bound
    double distance;
};

struct Bucket {
    Fingerprint key{};
    std::unique_ptr<Slot[]> data;
    std::uint16_t count = 0;
    std::uint16_t capacity = 0;  // 0 if the bucket is vacant
    std::uint32_t last_used = 0;

    std::span<Slot> slots() const { return {data.get(), count}; }
};

class Table {
public:
    explicit Table(Budget& budget) : budget_(budget) {}
    Table(const Table&) = delete;
    Table& operator=(const Table&) = delete;
    ~Table() { clear(); }

    // Pointers last until the next `admit` or `clear`.
    Bucket* find(Fingerprint key);

    // When memory is short, a new object displaces only one that was last used before `stale`. A
    // scan of a table larger than the cache would otherwise evict each object before its next use.
    Bucket* admit(Fingerprint key, std::uint32_t stale);

    // Returns whether the bucket now has room for another slot.
    bool widen(Bucket& bucket);

    void clear();

private:
    void grow();
    bool allocate(Bucket& bucket, std::size_t capacity);

    Budget& budget_;
    std::vector<Bucket> buckets_;
    std::size_t occupied_ = 0;
};

}  // namespace metricidx::dcache
