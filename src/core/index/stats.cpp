#include "core/index/stats.hpp"

#include "core/index/refit.hpp"

namespace metricidx {
namespace {

// A small index is quick whatever its state. A larger one gains from REINDEX if most of its space
// is unused. If VACUUM does not refit it, it also gains if a search has to descend many trees,
// or if most of its rows have been replaced.
constexpr std::uint32_t kSmallIndexPages = 128;
constexpr double kSparseShare = 0.3;
constexpr std::size_t kManyGenerations = 3;

}  // namespace

IndexStats collect_stats(const Index& index) {
    Generations generations(index);
    IndexStats found;
    const auto trees = generations.meta().generations();
    found.format = generations.meta().version;
    found.generations = trees.size();
    if (!trees.empty()) {
        const auto largest = std::ranges::max_element(trees, {}, &Generation::entries);
        if (const std::optional<Tree> tree = generations.open(*largest)) {
            found.mapping = tree->mapping().kind();
            found.coordinates = tree->mapping().coordinates();
            found.dimensionality = tree->model->profile.dimensionality;
        }
    }
    double node_bytes = 0;
    double other_bytes = 0;
    const std::uint32_t size = index.store.size();
    for (std::uint32_t n = 1; n < size; ++n) {
        poll_interrupts();
        const Page page = index.store.lock(Block{n}, Lock::Share);
        const PageHeader header = page.header();
        // A refit is writing these, or has yet to free them.
        const bool unlisted = header.kind == PageKind::Node &&
                              header.tree <= generations.meta().last_id &&
                              !generations.meta().has(header.tree);
        switch (unlisted ? PageKind::Free : header.kind) {
            case PageKind::Free:
                ++found.free_pages;
                break;
            case PageKind::Node: {
                const NodeView node(page);
                const NodeSummary summary = index.method.describe(node);
                node_bytes += static_cast<double>(node.used_bytes());
                if (summary.leaf) {
                    ++found.leaf_pages;
                } else {
                    ++found.inner_pages;
                }
                found.entries += summary.rows;
                found.height = std::max(found.height, summary.height);
                break;
            }
            case PageKind::Objects:
                other_bytes += static_cast<double>(ObjectFile::used_bytes(page));
                ++found.object_pages;
                break;
            case PageKind::Nulls:
                other_bytes +=
                    static_cast<double>(header.count * null_entry_size(generations.meta()));
                ++found.null_pages;
                found.nulls += header.count;
                break;
            default:
                corrupt(page.block(), "unknown kind of page");
        }
    }
    found.entries += found.nulls;
    found.fill = node_bytes / kNodeRoom / std::max(found.leaf_pages + found.inner_pages, 1U);
    const bool sparse = (node_bytes + other_bytes) / kPageSize < kSparseShare * size;
    const Meta& meta = generations.meta();
    const bool replaced = trees.size() > 1 && 2 * meta.refit.removed > meta.entries();
    const bool unfit = !refits_by_itself(index) && (trees.size() > kManyGenerations || replaced);
    found.reindex_advised = size > kSmallIndexPages && (sparse || unfit);
    return found;
}

}  // namespace metricidx
