#include "core/index/index.hpp"
#include "core/index/survey.hpp"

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

void require_fresh(const Index& index, bool writable) {
    Forest forest(index);
    const bool redefined = forest.meta().definition != index.definition;
    try {
        Random random;
        for (const Tree& tree : forest.open_all()) {
            for (int draw = 0; draw < 2; ++draw) {
                index.method.draw(tree, random, true, [](Row) {});
            }
            if (redefined) {
                index.method.check(tree, [](Row) {});
            }
        }
    } catch (const Error& error) {
        if (error.fault() != Fault::Corrupt) {
            throw;
        }
        throw Error(Fault::Stale,
                    "\"" + index.metric.traits().name +
                        "\" no longer gives the distances that the index holds; REINDEX is needed",
                    std::string("Found: ") + error.what() + ".",
                    "REINDEX the index, or restore the function.");
    }
    if (redefined && writable) {
        MetaEdit meta(index.store);
        meta->definition = index.definition;
        meta.commit();
    }
}

}  // namespace metricidx
