#include "core/mapping/tokens.hpp"

#include <numeric>

namespace metricidx {
namespace {

// The largest number up to `most` for which a monotonic condition holds, or 0. It is mostly small,
// so the steps first grow and then shrink.
template <typename Holds>
std::uint16_t largest(unsigned most, Holds holds) {
    unsigned found = 0;
    unsigned step = 1;
    for (; found + step <= most && holds(found + step); step *= 2) {
        found += step;
    }
    for (step /= 2; step != 0; step /= 2) {
        if (found + step <= most && holds(found + step)) {
            found += step;
        }
    }
    return found;
}

Imbalance imbalance_within(const Query& query, double limit) {
    unsigned most = std::numeric_limits<std::uint16_t>::max();
    Imbalance found{};
    found.deficit = largest(most, [&](unsigned n) { return query.token_bound(0, n) <= limit; });
    for (unsigned deficit = 0; deficit < kDeficitSteps && deficit <= found.deficit; ++deficit) {
        if (query.token_bound(most, deficit) > limit) {
            most =
                largest(most, [&](unsigned n) { return query.token_bound(n, deficit) <= limit; });
        }
        found.surplus[deficit] = most;
    }
    return found;
}

}  // namespace

std::vector<double> slot_loads(const Metric& metric, const Sample& sample, std::size_t slots,
                               std::size_t (*slot_of)(std::uint32_t)) {
    std::vector<double> loads(slots);
    TokenReader reader;
    for (const Buffer& object : sample.objects) {
        poll_interrupts();
        reader.for_each(metric, object, [&](std::uint32_t token) {
            loads[slot_of(token)] += 1 / static_cast<double>(sample.objects.size());
        });
    }
    return loads;
}

std::vector<std::uint16_t> deal(const std::vector<double>& loads, std::size_t buckets) {
    std::vector<std::size_t> order(loads.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(), [&](std::size_t slot) { return loads[slot]; });
    std::vector<double> totals(buckets);
    std::vector<std::uint16_t> table(loads.size());
    for (const std::size_t slot : order) {
        table[slot] =
            loads[slot] == 0 ? slot % buckets : std::ranges::min_element(totals) - totals.begin();
        totals[table[slot]] += loads[slot];
    }
    return table;
}

std::size_t TokenBounder::select(const Columns& columns, double limit, Survivor* out) {
    if (limit != limit_) {
        limit_ = limit;
        most_ = imbalance_within(query_, limit);
    }
    const std::size_t count = select_within(columns, most_, out);
    for (Survivor& survivor : std::span(out, count)) {
        survivor.bound = query_.token_bound(survivor.score >> 16U, survivor.score & 0xFFFFU);
    }
    return count;
}

}  // namespace metricidx
