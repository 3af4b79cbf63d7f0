#include "core/index/index.hpp"
#include "core/index/stats.hpp"

namespace metricidx {
namespace {

void check_generations(const Index& index, Generations& generations,
                       const std::function<void(Tid, std::optional<Bytes>, Bytes)>& visit) {
    std::uint32_t previous = 0;
    for (const Generation& generation : generations.meta().generations()) {
        expect(previous < generation.id && generation.id <= generations.meta().last_id, kMetaBlock,
               "generations out of order");
        previous = generation.id;
        generations.verify_model(generation);
    }
    collect_stats(index);
    NullCursor nulls(index.store, generations.meta());
    while (const std::optional<Tid> tid = nulls.next()) {
        visit(*tid, std::nullopt, nulls.labels());
    }
    for (const Tree& tree : generations.open_all()) {
        index.method.visit_rows(tree, true,
                                [&](Row row) { visit(row.tid, row.object, row.labels); });
    }
}

}  // namespace

void check(const Index& index, const std::function<void(Tid, std::optional<Bytes>, Bytes)>& visit) {
    read_generations(
        index, [&](Generations& generations) { check_generations(index, generations, visit); });
}

}  // namespace metricidx
