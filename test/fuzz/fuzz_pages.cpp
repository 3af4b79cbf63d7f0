// Damaged pages may give an error, but never a crash or an endless loop.
#include "table.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace metricidx::test;
    static std::deque<Table> tables = [] {
        std::deque<Table> made;
        static std::vector<Variant> kinds = methods();
        kinds.push_back(*std::ranges::find(variants(), "spbtree_labels", &Variant::name));
        for (const Variant& variant : kinds) {
            for (const char* space : {"mixed_sizes", "words", "point_sets"}) {
                made.emplace_back(space_named(space), variant, 300);
            }
        }
        return made;
    }();
    if (size > 0) {
        use_damaged(tables[data[0] % tables.size()], {data + 1, size - 1});
    }
    return 0;
}
