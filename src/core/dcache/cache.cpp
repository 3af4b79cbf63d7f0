#include "core/dcache/cache.hpp"

#include <map>

#include "core/dcache/cached_query.hpp"

namespace metricidx::dcache {
namespace {

// Nanoseconds. No look-up is much quicker than this.
constexpr double kCheap = 600;

// Until it has been timed: the share of its cost that a kernel is left with under a cutoff.
constexpr double kAfterCutoff = 0.125;

Settings settings;
Budget budget;
std::uint64_t clock = 0;
std::map<std::string, std::shared_ptr<Record>> records;

template <typename Doomed>
void drop(Doomed doomed) {
    std::erase_if(records, [&](const auto& item) {
        if (doomed(*item.second)) {
            item.second->cache.close();
        }
        return item.second->cache.closed();
    });
}

// A metric that has not been used for a while gives way when memory is short.
std::shared_ptr<Record> record_of(const Metric& metric) {
    ++clock;
    drop([](const Record& record) {
        return budget.used > budget.limit / 8 * 7 && record.last_used + 16 < clock;
    });
    const Traits& traits = metric.traits();
    const std::string& name = traits.built_in ? traits.name : traits.identity;
    auto found = records.find(name);
    if (found == records.end()) {
        found = records.emplace(name, std::make_shared<Record>(settings, budget, traits.built_in))
                    .first;
    }
    found->second->last_used = clock;
    return found->second;
}

Pinning pinning_for(Record& record, Use use) {
    if (!record.built_in || use == Use::Insertion) {
        return Pinning::WithCutoffs;
    }
    if (settings.mode == Mode::On) {
        return Pinning::InFull;
    }
    return use != Use::Scan                   ? Pinning::WithCutoffs
           : record.benefit(use).may_invest() ? Pinning::InFull
                                              : Pinning::Never;
}

}  // namespace

void configure(const Settings& wanted) {
    const auto shape = [](const Settings& s) {
        return std::tie(s.size, s.pivots, s.selection, s.policy, s.user);
    };
    if (shape(wanted) != shape(settings)) {
        reset();
    } else if (wanted.epoch != settings.epoch) {
        drop([](const Record& record) { return !record.built_in; });
    }
    settings = wanted;
    budget.limit = settings.size;
}

void reset() noexcept {
    drop([](const Record& /*record*/) { return true; });
}

std::size_t bytes_used() {
    return budget.used;
}

std::unique_ptr<Query> prepare(const Metric& metric, Bytes object, Use use,
                               std::optional<double> noise) {
    const double cost = metric.cost(object.size(), object.size());
    if (settings.mode == Mode::Off || use == Use::None ||
        (settings.mode == Mode::Auto && metric.traits().built_in && cost < kCheap)) {
        return metric.prepare(object);
    }
    std::shared_ptr<Record> record = record_of(metric);
    const std::size_t pivots =
        settings.mode == Mode::On
            ? settings.pivots
            : record->benefit(use).pivots(use, cost,
                                          metric.traits().built_in ? cost * kAfterCutoff : cost,
                                          static_cast<double>(object.size()), settings.pivots);
    const Pinning pinning = pinning_for(*record, use);
    return std::make_unique<CachedQuery>(metric, object, std::move(record), use, pivots,
                                         settings.selection, pinning, noise);
}

}  // namespace metricidx::dcache
