// One search's use of the cache: a "runtime" of the D-cache paper.
//
// A user's function may run queries of its own, which change the cache. So no pointer into the
// cache is kept across a call of the metric.
#pragma once

#include <optional>

#include "core/dcache/benefit_model.hpp"
#include "core/dcache/pivot_cache.hpp"
#include "core/metric/triangle.hpp"

namespace metricidx::dcache {

// All that is kept for one metric.
struct Record {
    Record(const Settings& settings, Budget& budget, bool is_built_in)
        : cache(settings, budget), built_in(is_built_in) {}

    BenefitModel& benefit(Use use) { return benefits[static_cast<std::size_t>(use)]; }

    PivotCache cache;
    bool built_in;
    std::array<BenefitModel, static_cast<std::size_t>(Use::None)> benefits;
    std::uint64_t last_used = 0;

    // What the cache's own test of a user's function has found. No build has tested it for a scan,
    // which until then takes only exact distances from the cache.
    std::optional<double> noise;
};

// Whether a search's centre may become a pinned pivot, and if so whether its cutoffs are dropped.
enum class Pinning { Never, WithCutoffs, InFull };

class CachedQuery final : public Query {
public:
    // With no pivots it only counts and times its evaluations.
    CachedQuery(const Metric& metric, Bytes object, std::shared_ptr<Record> record, Use use,
                std::size_t pivots, Selection selection, Pinning pinning,
                std::optional<double> index_noise);
    ~CachedQuery() override { record_->benefit(use_).note_search(costs_); }

    double measure(Bytes object, double cutoff) override;
    Interval bounds(Bytes object, double cutoff) override;
    Interval bounds_of(Fingerprint key, double cutoff) override;
    bool wants_objects() const override { return mediators_left_ > 0; }
    bool plain() const override { return most_pivots_ == 0; }

    double distance(Bytes object, double cutoff) override {
        return inner_->distance(object, cutoff);
    }
    double token_bound(unsigned surplus, unsigned deficit) const override {
        return inner_->token_bound(surplus, deficit);
    }
    double token_ceiling(double tokens) const override { return inner_->token_ceiling(tokens); }

private:
    // A pivot that this search may use. Its distance is computed when some object first has a
    // distance to it, which also proves that the two can be compared.
    struct Usable {
        PivotId id = 0;
        std::optional<double> distance;
    };

    struct Known {
        Interval bounds;
        bool exact = false;
    };

    double noise() const;
    void choose_pivots();
    void note_mediator(Fingerprint key, double distance);
    std::optional<double> cached_between(const Pivot& a, const Pivot& b) const;
    void measure_pivot(PivotId id);
    Known look_up(Fingerprint key, double cutoff);
    void count_avoided(const Known& known);
    double widened(double cutoff, Bytes object) const;
    double evaluate(Bytes object, double cutoff);
    void remember(Fingerprint key, double distance, bool exact);
    void add_to_sample(Bytes object);

    const Metric& metric_;
    std::optional<double> index_noise_;
    std::unique_ptr<Query> inner_;
    std::shared_ptr<Record> record_;
    PivotCache& cache_;
    Use use_;
    std::size_t most_pivots_;
    Pinning pinning_;
    std::uint64_t timing_mask_;
    bool may_test_;

    // Selection::Internal: the objects still to be measured before pivots are chosen, and by place
    // the least distance to each pivot by way of one of them.
    std::size_t mediators_left_ = 0;
    std::vector<double> detours_;

    Buffer object_;
    Fingerprint key_{};
    PivotId id_ = 0;
    bool registered_ = false;
    std::vector<Usable> usable_;  // by place
    std::vector<Buffer> sample_;
    SearchCosts costs_;
};

}  // namespace metricidx::dcache
