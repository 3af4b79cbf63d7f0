// Plays the server's part in a similarity join.
#pragma once

#include <set>

#include "core/join/join.hpp"
#include "memory_store.hpp"

namespace metricidx::test {

using Pairs = std::multiset<std::pair<std::uint64_t, std::uint64_t>>;

struct Side {
    std::uint64_t number;  // which is its tuple
    Buffer object;
    std::uint32_t group;
    std::uint64_t order;

    join::JoinRow row() const { return {bytes_of(number), object, false, group, order}; }
};

inline Pairs by_join(const join::JoinRequest& request, const std::vector<Side>& outer,
                     const std::vector<Side>& inner) {
    MemoryWorkspace files;
    join::SimilarityJoin join(request, join::Wanted::AllPairs, files);
    Pairs pairs;
    const auto collect = [&](Bytes outer_tuple) {
        while (const std::optional<join::Pair> pair = join.next_pair()) {
            const Side& centre = outer[load<std::uint64_t>(outer_tuple.data())];
            const Side& row = inner[load<std::uint64_t>(pair->inner_tuple.data())];
            if (!pair->doubtful || request.range.contains(measure(
                                       *request.function.prepare(centre.object), row.object))) {
                pairs.emplace(centre.number, row.number);
            }
        }
    };
    for (auto next = inner.begin(); next != inner.end();) {
        const bool first = next == inner.begin();
        join.begin_batch();
        while (next != inner.end() && join.add_inner((next++)->row())) {
        }
        join.end_batch(next == inner.end());
        for (std::size_t i = 0; first && i < outer.size(); ++i) {
            join.probe(outer[i].row());
            collect(outer[i].row().tuple);
        }
        while (const std::optional<Bytes> tuple = first ? std::nullopt : join.probe_again()) {
            collect(*tuple);
        }
    }
    return pairs;
}

}  // namespace metricidx::test
