#include "core/index/sample.hpp"

#include <unordered_set>

namespace metricidx {

// The newest generation says most about the rows to come, so it gets half of the draws.
Reservoir sample_index(const Index& index, Generations& generations, std::size_t count) {
    const Meta& meta = generations.meta();
    Reservoir reservoir(16U << 20U, count);
    std::unordered_set<Tid> seen;
    Random random(meta.last_id);
    const std::uint64_t draws = std::min<std::uint64_t>(meta.entries(), count);
    for (std::uint64_t draw = 0; draw < draws && !reservoir.full(); ++draw) {
        poll_interrupts();
        std::uint64_t rank = draw % 2 == 0 ? meta.entries() : random.below(meta.entries());
        auto generation = meta.generations().begin();
        for (; generation + 1 != meta.generations().end() && rank >= generation->entries;
             ++generation) {
            rank -= generation->entries;
        }
        if (const std::optional<Tree> tree = generations.open(*generation)) {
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
