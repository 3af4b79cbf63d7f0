// The M-tree, and with pivots the PM-tree. See README.md in this folder.
#pragma once

#include "core/index/method.hpp"

namespace metricidx::mtree {

class MTree final : public Method {
public:
    // Each pivot costs a byte for every row, and a distance for every insertion and search.
    static constexpr int kDefaultPivots = 24;

    std::string_view name() const override { return "mtree"; }

    ModelOptions model_options(const Options& options) const override {
        const std::size_t pivots = options.pivots < 0 ? kDefaultPivots : options.pivots;
        return {.mapped = pivots > 0, .pivots = pivots, .curve = CurveKind::None};
    }

    void init_root(const Tree& tree, Byte* image) const override;
    void load(const Tree& tree, Rows& rows, Workspace& workspace) const override;
    std::optional<Growth> insert(const Tree& tree, Row row) const override;
    std::unique_ptr<Hierarchy> open(const Tree& tree, Request& request) const override;
    VacuumCounts vacuum(const Tree& tree, const IsDead& is_dead, LiveSet& live) const override;
    void sample_rows(const Tree& tree, Random& random, bool verify,
                     const RowVisitor& visit) const override;
    void visit_rows(const Tree& tree, bool verify, const RowVisitor& visit) const override;
};

// Inserts a row that no scan can be looking for, so that entries may be moved as they please.
void insert_in_build(const Tree& tree, Row row);

// Moves rows between the leaves of such a tree, so that their balls overlap less.
void slim_down(const Tree& tree);

}  // namespace metricidx::mtree
