#include "core/index/sample.hpp"

#include <cassert>
#include <unordered_set>

namespace metricidx {
namespace {

// The generation that holds entry number `rank`, or the newest if there is no such entry.
const Generation& generation_at(const Meta& meta, std::uint64_t rank) {
    assert(!meta.generations().empty());
    for (const Generation& generation : meta.generations()) {
        if (rank < generation.entries) {
            return generation;
        }
        rank -= generation.entries;
    }
    return meta.generations().back();
}

}  // namespace

// The newest generation says most about the rows to come, so it gets half of the draws.
Reservoir sample_index(const Index& index, Generations& generations, std::size_t count) {
    const Meta& meta = generations.meta();
    Reservoir reservoir(Reservoir::kMostBytes, count);
    std::unordered_set<Tid> seen;
    Random random(meta.last_id);
    const std::uint64_t draws = std::min<std::uint64_t>(meta.entries(), count);
    for (std::uint64_t draw = 0; draw < draws && !reservoir.full(); ++draw) {
        poll_interrupts();
        const bool newest = draw % 2 == 0;
        const Generation& generation =
            newest ? meta.generations().back() : generation_at(meta, random.below(meta.entries()));
        if (const std::optional<Tree> tree = generations.open(generation)) {
            index.method.sample_rows(*tree, random, false, [&](Row row) {
                if (seen.insert(row.tid).second) {
                    reservoir.offer(row.object);
                }
            });
        }
    }
    return reservoir;
}

}  // namespace metricidx
