#include "core/dcache/cached_query.hpp"

#include "core/common/stopwatch.hpp"
#include "core/dcache/cache.hpp"
#include "core/metric/axioms.hpp"

namespace metricidx::dcache {
namespace {

// Nanoseconds. Stopping a kernel that takes no longer saves little.
constexpr double kQuickCost = 1000;

// A user's function is tested on this many objects, of up to this size.
constexpr std::size_t kSampleSize = 64;
constexpr std::size_t kLargestSampled = 16U << 10U;

// Selection::Internal measures this share of a search's objects before it chooses, within limits.
constexpr double kShareOfMediators = 0.01;
constexpr double kFewestMediators = 16;
constexpr double kMostMediators = 1000;

// Of each interval, this evaluation is the one that is timed. The first two find cold caches.
constexpr std::uint64_t kTimedEvaluation = 2;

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
      timing_mask_(record_->benefit(use).timing_interval() - 1),
      may_test_(mode() == Mode::On || record_->benefit(use).may_test()) {
    if (pivots > 0) {
        cache_.begin_search();
        object_ = copy_of(object);
        key_ = fingerprint(object);
        id_ = cache_.find_pivot(key_);
        registered_ = id_ != 0;
        usable_.resize(cache_.pivots().size());
        detours_.assign(usable_.size(), kInfinity);
        if (selection == Selection::Internal && usable_.size() > pivots && use != Use::Repeat) {
            mediators_left_ = static_cast<std::size_t>(
                std::clamp(record_->benefit(use).work() * kShareOfMediators, kFewestMediators,
                           kMostMediators));
        } else {
            choose_pivots();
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

// The pinned pivots, then those that the mediators have shown to be nearest, then the latest.
void CachedQuery::choose_pivots() {
    std::vector<const Pivot*> order;
    for (const Pivot& pivot : cache_.pivots()) {
        if (place_of(pivot.id) < usable_.size()) {
            order.push_back(&pivot);
        }
    }
    std::ranges::sort(order, std::greater(), [&](const Pivot* pivot) {
        return std::tuple(pivot->pinned, -detours_[place_of(pivot->id)], pivot->last_used);
    });
    for (const Pivot* pivot : std::span(order).first(std::min(order.size(), most_pivots_))) {
        usable_[place_of(pivot->id)].id = pivot->id;
    }
}

// The way from the centre to a pivot over a measured object is an upper bound on their distance,
// and ranks the pivot without measuring it (Skopal and Bustos 2009).
void CachedQuery::note_mediator(Fingerprint key, double distance) {
    if (const Bucket* const bucket = cache_.find(key)) {
        for (const Slot& slot : bucket->slots()) {
            const std::size_t place = place_of(slot.pivot);
            if (slot.exact != 0 && cache_.current(slot.pivot) && place < detours_.size()) {
                detours_[place] = std::min(detours_[place], distance + slot.distance);
            }
        }
    }
    if (--mediators_left_ == 0) {
        choose_pivots();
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
            } else if (!use_bounds || place >= usable_.size() || usable_[place].id != slot.pivot) {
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
        for (const PivotId id : unmeasured) {
            measure_pivot(id);
        }
    }
}

double CachedQuery::evaluate(Bytes object, double cutoff) {
    ++costs_.evaluated;
    if ((static_cast<std::uint64_t>(costs_.evaluated) & timing_mask_) != kTimedEvaluation) {
        return inner_->measure(object, cutoff);
    }
    const Stopwatch stopwatch;
    const double distance = inner_->measure(object, cutoff);
    costs_.nanoseconds += stopwatch.nanoseconds();
    costs_.bytes += static_cast<double>(object.size());
    ++costs_.timed;
    return distance;
}

// A centre becomes a pivot only once it has proved comparable with something.
void CachedQuery::remember(Fingerprint key, double distance, bool exact) {
    if (!std::exchange(registered_, true)) {
        id_ = cache_.find_pivot(key_);
        if (id_ == 0) {
            id_ = cache_.add_pivot(key_, object_, pinning_ != Pinning::Never);
        }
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

Interval CachedQuery::bounds(Bytes object, double cutoff) {
    return plain() ? Interval() : bounds_of(fingerprint(object), cutoff);
}

Interval CachedQuery::bounds_of(Fingerprint key, double cutoff) {
    if (plain()) {
        return {};
    }
    const Known known = look_up(key, cutoff);
    if (known.bounds.min > cutoff) {
        count_avoided(known);
    }
    return known.bounds;
}

void CachedQuery::count_avoided(const Known& known) {
    if (known.exact) {
        ++counters.dcache_hits;
    } else {
        ++counters.dcache_pruned;
    }
    ++costs_.avoided;
}

// An abandoned evaluation leaves a bound that is too weak for other searches. So it may go on to
// the end for a pinned pivot, which serves every later search, and for a mediator. A scan, which
// has nothing else to prune by, also finishes a kernel so quick that stopping saves little.
double CachedQuery::widened(double cutoff, Bytes object) const {
    const bool whole =
        !record_->built_in || wants_objects() ||
        (pinning_ == Pinning::InFull && cache_.pinned(id_)) ||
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
        count_avoided(known);
        return known.bounds.min;
    }
    cutoff = widened(cutoff, object);
    const double distance = evaluate(object, cutoff);
    if (wants_objects()) {
        note_mediator(key, distance);
    }
    remember(key, distance, distance <= cutoff);
    if (!record_->built_in && !known.bounds.contains(distance)) {
        record_->noise = kNoPruning;
        forget_replays();  // which may lack rows that such bounds ruled out
    } else if (!record_->built_in && !index_noise_ && !record_->noise && may_test_) {
        add_to_sample(object);
    }
    return distance;
}

}  // namespace metricidx::dcache
