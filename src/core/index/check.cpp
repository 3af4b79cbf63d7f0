#include "core/index/index.hpp"
#include "core/index/stats.hpp"

namespace metricidx {

void check(const Index& index, const std::function<void(Tid, std::optional<Bytes>)>& visit) {
    Forest forest(index);
    std::uint32_t previous = 0;
    for (const Generation& generation : forest.meta().generations()) {
        expect(previous < generation.id && generation.id <= forest.meta().last_id, kMetaBlock,
               "generations out of order");
        previous = generation.id;
        forest.verify_model(generation);
    }
    survey(index);
    NullCursor nulls(index.store, forest.meta());
    while (const std::optional<Tid> tid = nulls.next()) {
        visit(*tid, std::nullopt);
    }
    for (const Tree& tree : forest.open_all()) {
        index.method.check(tree, [&](Row row) { visit(row.tid, row.object); });
    }
}

}  // namespace metricidx
