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

// Collects rows from random places, each once.
class Sampler {
public:
    Sampler(const Index& index, std::size_t count, std::size_t memory, std::uint64_t seed)
        : reservoir(memory, count), random(seed), index_(index), unread_(kMostRead * memory) {}

    bool wants_more() const { return !reservoir.full() && unread_ > 0; }

    void draw_from(const Tree& tree) {
        poll_interrupts();
        index_.method.sample_rows(tree, random, false, [&](Row row) {
            unread_ -= std::min(unread_, row.object.size());
            if (seen_.insert(row.tid).second) {
                reservoir.offer(row.object);
            }
        });
    }

    Reservoir reservoir;
    Random random;

private:
    // Rows that are drawn again or are too large are read in vain, up to this many times the
    // memory.
    static constexpr std::size_t kMostRead = 32;

    const Index& index_;
    std::size_t unread_;
    std::unordered_set<Tid> seen_;
};

}  // namespace

Reservoir sample_index(const Index& index, std::size_t count, std::size_t memory) {
    std::optional<Sampler> sampler;
    read_generations(index, [&](Generations& generations) {
        const Meta& meta = generations.meta();
        sampler.emplace(index, count, memory, meta.last_id);
        const std::uint64_t draws = std::min<std::uint64_t>(meta.entries(), count);
        for (std::uint64_t draw = 0; draw < draws && sampler->wants_more(); ++draw) {
            const Generation& generation =
                draw % 2 == 0 ? meta.generations().back()
                              : generation_at(meta, sampler->random.below(meta.entries()));
            if (const std::optional<Tree> tree = generations.open(generation)) {
                sampler->draw_from(*tree);
            }
        }
    });
    return std::move(sampler->reservoir);
}

std::vector<Buffer> sample_tree(const Index& index, const Tree& tree, std::size_t count,
                                std::size_t memory) {
    Sampler sampler(index, count, memory, tree.id);
    for (std::size_t draw = 0; draw < count && sampler.wants_more(); ++draw) {
        sampler.draw_from(tree);
    }
    return sampler.reservoir.take(0, 0).objects;
}

}  // namespace metricidx
