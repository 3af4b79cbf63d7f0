// What the cache knows about one metric: dynamic pivots, which are the centres of earlier searches,
// and the distances to them that those searches computed (Skopal, Lokoč and Bustos 2012).
#pragma once

#include <boost/accumulators/accumulators.hpp>
#include <boost/accumulators/statistics/p_square_quantile.hpp>
#include <boost/accumulators/statistics/stats.hpp>

#include "core/dcache/settings.hpp"
#include "core/dcache/table.hpp"
#include "core/metric/metric.hpp"

namespace metricidx::dcache {

struct Pivot {
    PivotId id = 0;
    Fingerprint key{};
    std::shared_ptr<const Buffer> object;
    std::uint32_t last_used = 0;
    bool pinned = false;
};

inline constexpr unsigned kPlaceBits = 10;

inline std::size_t place_of(PivotId id) {
    return id % (1U << kPlaceBits);
}

class PivotCache {
public:
    // A few early pivots are never retired. Their searches could prune little, so they have a
    // distance to nearly every object, which later searches never get.
    static constexpr std::size_t kPinned = 8;

    PivotCache(const Settings& settings, Budget& budget);
    PivotCache(const PivotCache&) = delete;
    PivotCache& operator=(const PivotCache&) = delete;
    ~PivotCache() { close(); }

    // Frees everything. Searches that still use it find and store nothing.
    void close();
    bool closed() const { return closed_; }

    // Time passes in searches.
    std::uint32_t begin_search() { return ++now_; }

    const std::vector<Pivot>& pivots() const { return pivots_; }
    bool current(PivotId id) const {
        return place_of(id) < pivots_.size() && pivots_[place_of(id)].id == id;
    }
    bool pinned(PivotId id) const { return current(id) && pivots_[place_of(id)].pinned; }

    // These return 0 if the object is not, or cannot be, a pivot.
    PivotId find_pivot(Fingerprint key);
    PivotId add_pivot(Fingerprint key, Bytes object, bool may_pin);

    Bucket* find(Fingerprint key);
    void store(Fingerprint key, Slot slot);

    // Tells the policy that a slot has pruned its object.
    void note_use(Bucket& bucket, std::size_t slot) const;

private:
    double worth(const Slot& slot) const;
    bool make_room(Bucket& bucket, const Slot& slot);

    using Quantile = boost::accumulators::accumulator_set<
        double, boost::accumulators::stats<boost::accumulators::tag::p_square_quantile>>;

    Policy policy_;
    std::size_t most_pivots_;
    Budget& budget_;
    Table table_;
    std::vector<Pivot> pivots_;
    std::size_t pivot_bytes_ = 0;
    std::uint32_t serial_ = 0;
    std::uint32_t now_ = 0;
    std::uint32_t stores_ = 0;
    Quantile middle_;
    bool closed_ = false;
};

}  // namespace metricidx::dcache
