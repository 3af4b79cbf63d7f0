#include "core/index/scan.hpp"

namespace metricidx {

Probe& Scan::probe_at(Bytes centre) {
    for (Probe& probe : request_.probes) {
        if (std::ranges::equal(probe.object, centre)) {
            return probe;
        }
    }
    forest_.require_shape(centre);
    return request_.probes.emplace_back(Probe{copy_of(centre), index_.metric.prepare(centre), {}});
}

void Scan::order_by(Bytes centre, Order order, bool nulls_first) {
    probe_at(centre);
    request_.order = order;
    nulls_first_ = nulls_first;
}

void Scan::restrict(Bytes centre, Interval range) {
    if (index_.metric.traits().integral) {
        range = {std::ceil(range.min), std::floor(range.max)};
    }
    Probe& probe = probe_at(centre);
    probe.range = probe.range & range;
    restricted_ = true;
}

void Scan::start() {
    if (request_.order == Order::None) {
        // The first probe is the one that trees prune by best.
        std::ranges::sort(request_.probes, {}, [](const Probe& probe) { return probe.range.max; });
    }
    trees_ = forest_.open_all();
    std::vector<std::unique_ptr<Hierarchy>> hierarchies;
    for (const Tree& tree : trees_) {
        hierarchies.push_back(index_.method.open(tree, request_));
    }
    search_.emplace(index_.metric, request_, forest_.objects(), std::move(hierarchies));
    if (!restricted_) {
        nulls_.emplace(index_.store, forest_.meta());
    }
}

std::optional<Hit> Scan::next() {
    if (!search_) {
        start();
    }
    const auto next_null = [&]() -> std::optional<Hit> {
        const std::optional<Tid> tid = nulls_ ? nulls_->next() : std::nullopt;
        return tid ? std::optional(Hit{*tid, std::nan("")}) : std::nullopt;
    };
    std::optional<Hit> hit = nulls_first_ ? next_null() : std::nullopt;
    hit = hit ? hit : search_->next();
    return hit ? hit : next_null();
}

}  // namespace metricidx
