#include "core/dcache/cached_query.hpp"

#include <chrono>

#include "core/metric/axioms.hpp"

namespace metricidx::dcache {
namespace {

// Nanoseconds.
constexpr double kQuickCost = 1000;
constexpr double kSlowCost = 20000;

constexpr std::size_t kSampleSize = 64;
constexpr std::size_t kLargestSampled = 16U << 10U;

}  // namespace

CachedQuery::CachedQuery(const Metric& metric, Bytes object, std::shared_ptr<Record> record,
                         Use use, std::size_t pivots, Selection selection, Pinning pinning,
                         std::optional<double> index_noise)
    : metric_(metric),
      index_noise_(index_noise),
      inner_(metric.prepare(object)),
      record_(std::move(record)),
      cache_(record_->cache),
      use_(use),
      most_pivots_(pivots),
      pinning_(pinning),
      timing_mask_(record_->benefit(use).timing_interval() - 1) {
    if (pivots > 0) {
        cache_.begin_search();
        object_ = copy_of(object);
        key_ = fingerprint(object);
        id_ = cache_.find_pivot(key_);
        registered_ = repeated_ = id_ != 0;
        usable_.resize(cache_.pivots().size());
        choosing_ = selection == Selection::Internal && usable_.size() > pivots;
        if (!choosing_) {
            choose_recent();
        }
    }
}

double CachedQuery::noise() const {
    if (record_->built_in) {
        return 0;
    }
    if (index_noise_) {
        return std::max(*index_noise_, record_->noise.value_or(0));
    }
    return record_->noise.value_or(kNoPruning);
}

void CachedQuery::choose_recent() {
    std::vector<const Pivot*> order;
    for (const Pivot& pivot : cache_.pivots()) {
        order.push_back(&pivot);
    }
    std::ranges::sort(order, std::greater(), [&](const Pivot* pivot) {
        return std::pair(cache_.pinned(pivot->id), pivot->last_used);
    });
    for (const Pivot* pivot : std::span(order).first(std::min(order.size(), most_pivots_))) {
        usable_[place_of(pivot->id)].id = pivot->id;
    }
}

// The later of two pivots measured the earlier, and left the distance in its own bucket.
std::optional<double> CachedQuery::cached_between(const Pivot& a, const Pivot& b) const {
    for (const auto& [from, to] : {std::pair(&a, &b), std::pair(&b, &a)}) {
        if (const Bucket* bucket = cache_.find(from->key)) {
            for (const Slot& slot : bucket->slots()) {
                if (slot.pivot == to->id && slot.exact != 0) {
                    return double{slot.distance};
                }
            }
        }
    }
    return std::nullopt;
}

// Measures a few mediators, and then takes the pivots that those show to be near.
void CachedQuery::choose_by_mediators(const std::vector<PivotId>& present) {
    choosing_ = false;
    std::vector<PivotId> mediators;
    for (const PivotId id : present) {
        if (mediators.size() <= std::min<std::size_t>(most_pivots_ / 4, 8) && cache_.current(id) &&
            place_of(id) < usable_.size()) {
            usable_[place_of(id)].id = id;
            measure_pivot(mediators.emplace_back(id));
        }
    }
    std::vector<std::pair<double, PivotId>> order;
    const std::vector<Pivot>& pivots = cache_.pivots();
    for (std::size_t place = 0; place < std::min(pivots.size(), usable_.size()); ++place) {
        double gap = cache_.pinned(pivots[place].id) || usable_[place].id != 0 ? -1 : kInfinity;
        for (const PivotId id : mediators) {
            const std::optional<double> ours = usable_[place_of(id)].distance;
            const auto theirs = gap >= 0 && ours && cache_.current(id)
                                    ? cached_between(pivots[place], pivots[place_of(id)])
                                    : std::nullopt;
            gap = theirs ? std::max(gap == kInfinity ? 0 : gap, std::abs(*ours - *theirs)) : gap;
        }
        order.emplace_back(gap, pivots[place].id);
    }
    std::ranges::sort(order);
    for (const auto& [gap, id] : std::span(order).first(std::min(order.size(), most_pivots_))) {
        if (usable_[place_of(id)].id == 0) {
            usable_[place_of(id)].id = id;
        }
    }
}

void CachedQuery::measure_pivot(PivotId id) {
    Usable& usable = usable_[place_of(id)];
    usable.id = 0;
    if (!cache_.current(id)) {
        return;
    }
    const Pivot pivot = cache_.pivots()[place_of(id)];
    usable.distance = cached_between({id_, key_, nullptr, 0}, pivot);
    // A slot stands for the distance of a row from a pivot, and for a user's function that may
    // differ in its last bits from the distance the other way round.
    bool storable = record_->built_in;
    if (!usable.distance) {
        poll_interrupts();
        usable.distance = record_->built_in ? inner_->try_measure(*pivot.object)
                                            : metric_.prepare(*pivot.object)->try_measure(object_);
        storable = true;
    }
    if (!usable.distance) {
        return;
    }
    usable.id = id;
    if (storable) {
        cache_.store(key_, {id, 1, *usable.distance});
    }
}

CachedQuery::Known CachedQuery::look_up(Fingerprint key, double cutoff) {
    for (std::vector<PivotId> unmeasured;; unmeasured.clear()) {
        Bucket* const bucket = cache_.find(key);
        const std::span<const Slot> slots = bucket != nullptr ? bucket->slots() : std::span<Slot>();
        const bool use_bounds = noise() < kNoPruning;
        const Triangle triangle(metric_.traits(), noise());
        Interval bounds;
        for (std::size_t i = 0; i < slots.size(); ++i) {
            const Slot slot = slots[i];
            const std::size_t place = place_of(slot.pivot);
            Interval found;
            if (slot.pivot == id_ && slot.exact != 0) {
                return {{slot.distance, slot.distance}, true};
            }
            if (slot.pivot == id_) {
                found.min = slot.distance;
            } else if (!use_bounds || place >= usable_.size() ||
                       (!choosing_ && usable_[place].id != slot.pivot)) {
                continue;
            } else if (const std::optional<double> ours = usable_[place].distance; !ours) {
                unmeasured.push_back(slot.pivot);
            } else if (slot.exact != 0) {
                found = triangle.via(*ours, slot.distance);
            } else if (slot.distance > *ours) {
                found.min = triangle.via(*ours, slot.distance).min;
            }
            bounds = bounds & found;
            if (bounds.min > cutoff) {
                cache_.note_use(*bucket, i);
                return {bounds};
            }
        }
        if (unmeasured.empty()) {
            return {bounds};
        }
        if (choosing_) {
            choose_by_mediators(unmeasured);
        } else {
            std::ranges::for_each(unmeasured, [&](PivotId id) { measure_pivot(id); });
        }
    }
}

double CachedQuery::evaluate(Bytes object, double cutoff) {
    using Clock = std::chrono::steady_clock;
    const bool timed = (static_cast<std::uint64_t>(++costs_.evaluated) & timing_mask_) == 2;
    const Clock::time_point start = timed ? Clock::now() : Clock::time_point();
    const double distance = inner_->measure(object, cutoff);
    if (timed) {
        costs_.nanoseconds +=
            std::chrono::duration<double, std::nano>(Clock::now() - start).count();
        costs_.bytes += static_cast<double>(object.size());
        ++costs_.timed;
    }
    return distance;
}

// A centre becomes a pivot only once it has proved comparable with something.
void CachedQuery::remember(Fingerprint key, double distance, bool exact) {
    if (!std::exchange(registered_, true)) {
        id_ = cache_.find_pivot(key_);
        id_ = id_ != 0 ? id_ : cache_.add_pivot(key_, object_, pinning_ != Pinning::Never);
    }
    cache_.store(key, {id_, exact ? 1U : 0U, distance});
}

void CachedQuery::add_to_sample(Bytes object) {
    if (object.size() <= kLargestSampled) {
        sample_.push_back(copy_of(object));
    }
    if (sample_.size() == kSampleSize) {
        const Verdict verdict =
            test_axioms(metric_, std::exchange(sample_, {}), Strictness::Tolerate);
        if (verdict.complete) {
            record_->noise = std::max(verdict.noise, record_->noise.value_or(0));
        }
    }
}

// What an earlier search with the same centre learned of the object.
std::optional<CachedQuery::Known> CachedQuery::recall(Fingerprint key) {
    const Bucket* const bucket = repeated_ ? cache_.find(key) : nullptr;
    for (std::size_t i = bucket != nullptr ? bucket->count : 0; i-- > 0;) {
        if (const Slot slot = bucket->data[i]; slot.pivot == id_) {
            return Known{{slot.distance, slot.exact != 0 ? slot.distance : kInfinity},
                         slot.exact != 0};
        }
    }
    return std::nullopt;
}

Interval CachedQuery::bounds(Bytes object, double cutoff) {
    if (most_pivots_ == 0) {
        return {};
    }
    const Fingerprint key = fingerprint(object);
    const std::optional<Known> recalled = recall(key);
    const Known known = recalled ? *recalled : look_up(key, cutoff);
    // The same search may come again after these pivots have retired.
    if (!recalled && !known.exact && known.bounds.min > 0 && record_->built_in &&
        metric_.cost(object_.size(), object.size()) > kSlowCost) {
        remember(key, known.bounds.min, false);
    }
    if (known.exact || known.bounds.min > cutoff) {
        ++(known.exact ? counters.dcache_hits : counters.dcache_pruned);
        ++costs_.avoided;
    }
    return known.bounds;
}

// An abandoned evaluation leaves a bound that is too weak for other searches. So it may go on to
// the end for a pinned pivot, which serves every later search. A scan, which has nothing else to
// prune by, also finishes a kernel so quick that stopping saves little.
double CachedQuery::widened(double cutoff, Bytes object) const {
    const bool whole =
        !record_->built_in || (pinning_ == Pinning::InFull && cache_.pinned(id_)) ||
        (use_ == Use::Scan && metric_.cost(object_.size(), object.size()) < kQuickCost);
    return whole ? kInfinity : cutoff;
}

double CachedQuery::measure(Bytes object, double cutoff) {
    if (most_pivots_ == 0) {
        return evaluate(object, cutoff);
    }
    const Fingerprint key = fingerprint(object);
    const Known known = look_up(key, cutoff);
    if (known.exact || known.bounds.min > cutoff) {
        ++(known.exact ? counters.dcache_hits : counters.dcache_pruned);
        ++costs_.avoided;
        return known.bounds.min;
    }
    cutoff = widened(cutoff, object);
    const double distance = evaluate(object, cutoff);
    remember(key, distance, distance <= cutoff);
    if (!record_->built_in && !known.bounds.contains(distance)) {
        record_->noise = kNoPruning;
    } else if (!record_->built_in && !index_noise_ && !record_->noise) {
        add_to_sample(object);
    }
    return distance;
}

}  // namespace metricidx::dcache
