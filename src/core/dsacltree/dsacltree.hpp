// The DSACL*-tree. See README.md in this folder.
#pragma once

#include "core/index/method.hpp"

namespace metricidx::dsacl {

class DsaclTree final : public Method {
public:
    // A row or a search that goes below a node is measured against each of its neighbours.
    static constexpr int kDefaultArity = 2;

    std::string_view name() const override { return "dsacltree"; }
    ModelOptions model_options(const Options& /*options*/) const override {
        return {.mapped = false};
    }

    NodeSummary describe(const NodeView& node) const override;
    void init_root(const Tree& tree, Byte* image) const override;
    void load(const Tree& tree, Rows& rows, Workspace& workspace) const override;
    std::optional<Growth> insert(const Tree& tree, Row row) const override;
    std::unique_ptr<Hierarchy> open(const Tree& tree, Request& request) const override;
    VacuumCounts vacuum(const Tree& tree, const IsDead& is_dead, LiveSet& live) const override;
    void sample_rows(const Tree& tree, Random& random, bool verify,
                     const RowVisitor& visit) const override;
    void visit_rows(const Tree& tree, bool verify, const RowVisitor& visit) const override;
};

}  // namespace metricidx::dsacl
