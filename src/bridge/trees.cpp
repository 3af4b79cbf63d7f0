// The entry points for the trees on SP-GiST.
#include "bridge/boundary.hpp"
#include "core/trees/rules.hpp"
#include "core/trees/tree_search.hpp"

using namespace metricidx;
using bridge::entry;

namespace {

static_assert(MI_TREE_STATE == trees::kStatePerBall);

constexpr trees::Rule kRules[] = {
#define TREE(name) trees::lay_out_##name,
#include "core/trees/trees.def"
};

Bytes span_of(MiBytes bytes) {
    return {static_cast<const Byte*>(bytes.data), bytes.size};
}

std::vector<trees::Cell> cells_of(MiTreeNode node) {
    std::vector<trees::Cell> cells;
    for (const std::uint64_t cell : std::span(node.cells, node.count)) {
        cells.push_back(std::bit_cast<trees::Cell>(cell));
    }
    return cells;
}

}  // namespace

struct MiTree final : bridge::Handle {
    MiTree(const MiMetricSpec& spec, int chosen)
        : encode{bridge::metric_of(spec), {}}, rule(kRules[chosen]) {}

    MiBytes keep(Buffer bytes) {
        const Buffer& kept = results.emplace_back(std::move(bytes));
        return {kept.data(), kept.size()};
    }

    std::vector<double> distances_of(const trees::Layout& layout, trees::Leaf row) const {
        return trees::Node::distances(layout, *encode.metric->prepare(row.object), row.inherited);
    }

    MiTreePlace place(const trees::Node& node, trees::Leaf row, std::span<const double> distances,
                      std::span<const trees::Cell> children) {
        const trees::Cell cell = node.cell_for(row.object, distances, children);
        row.inherited = node.passed_down(cell, distances);
        return {std::bit_cast<std::uint64_t>(cell), keep(row.stored())};
    }

    bridge::Encoder encode;
    trees::Rule rule;
    std::vector<Buffer> results;
};

struct MiTreeSearch final : bridge::Handle {
    explicit MiTreeSearch(const MiMetricSpec& spec) : encode{bridge::metric_of(spec), {}} {}

    std::span<const double> state_at(const double* given) const {
        return given != nullptr ? std::span(given, core.state_size()) : root_state;
    }

    bridge::Encoder encode;
    bridge::Functions functions;
    trees::TreeSearch core;
    std::vector<double> root_state;
};

bool mi_tree_new(const MiMetricSpec* metric, int rule, MiTree** out) noexcept {
    return entry([&] { *out = new MiTree(*metric, rule); });
}

bool mi_tree_is_integral(const MiTree* tree) noexcept {
    return tree->encode.metric->traits().integral;
}

bool mi_tree_make_leaf(MiTree* tree, const MiValue* value, MiBytes* leaf) noexcept {
    return entry([&] {
        const Bytes object = tree->encode(value).value();
        if (object.size() > trees::kLargestObject) {
            throw Error(ErrorCode::TooLarge,
                        "value of " + std::to_string(object.size()) +
                            " bytes is too large for a tree on SP-GiST",
                        "It has to fit in a page, which leaves " +
                            std::to_string(trees::kLargestObject) + " bytes.",
                        "Use an spbtree index, which takes values of up to 250 MB.");
        }
        tree->results.clear();
        *leaf = tree->keep(trees::Leaf{trees::kNoDistance, object}.stored());
    });
}

bool mi_tree_route(MiTree* tree, MiTreeNode given, MiBytes leaf, MiTreePlace* out) noexcept {
    return entry([&] {
        const trees::Node node = trees::Node::load(span_of(given.bytes));
        const trees::Leaf row = trees::Leaf::of(span_of(leaf));
        tree->results.clear();
        *out = tree->place(node, row, tree->distances_of(node.layout(), row), cells_of(given));
    });
}

bool mi_tree_split(MiTree* tree, const MiBytes* leaves, size_t count, MiBytes* saved,
                   MiTreePlace* places) noexcept {
    return entry([&] {
        std::vector<trees::Leaf> rows;
        for (const MiBytes leaf : std::span(leaves, count)) {
            rows.push_back(trees::Leaf::of(span_of(leaf)));
        }
        trees::FullLeaf full(*tree->encode.metric, rows);
        const trees::Layout layout = tree->rule(full);
        std::vector<std::vector<double>> distances;
        distances.reserve(count);
        for (const trees::Leaf& row : rows) {
            distances.push_back(tree->distances_of(layout, row));
        }
        const trees::Node node(layout, distances);
        tree->results.clear();
        *saved = tree->keep(node.save());
        for (std::size_t i = 0; i < count; ++i) {
            places[i] = tree->place(node, rows[i], distances[i], {});
        }
    });
}

bool mi_tree_search_new(const MiMetricSpec* metric, MiTreeSearch** out) noexcept {
    return entry([&] { *out = new MiTreeSearch(*metric); });
}

bool mi_tree_search_add(MiTreeSearch* search, const MiFunctionSpec* spec, const MiValue* centre,
                        const MiComparison* comparison, double radius) noexcept {
    return entry([&] {
        const Metric& function = search->functions.of(*search->encode.metric, *spec);
        const Interval asked = comparison != nullptr
                                   ? bridge::asked_range(function, *spec, *comparison, radius)
                                   : Interval::all();
        search->core.add_ball(function, search->encode(centre).value(),
                              searched_range(function, asked));
        search->root_state = search->core.root_state();
    });
}

bool mi_tree_search_expand(MiTreeSearch* search, MiTreeNode node, const double* state,
                           double* states, bool* promising) noexcept {
    return entry([&] {
        search->core.expand(trees::Node::load(span_of(node.bytes)), cells_of(node),
                            search->state_at(state), states, promising);
    });
}

bool mi_tree_search_test(MiTreeSearch* search, MiBytes leaf, const double* state, double* values,
                         MiRowVerdict* verdict) noexcept {
    return entry([&] {
        *verdict = static_cast<MiRowVerdict>(
            search->core.test(trees::Leaf::of(span_of(leaf)), search->state_at(state), values));
    });
}
