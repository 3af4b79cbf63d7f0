// The SPB-tree. See README.md in this folder.
#pragma once

#include "core/index/method.hpp"

namespace metricidx::spb {

class SpbTree final : public Method {
public:
    std::string_view name() const override { return "spbtree"; }

    ModelOptions model_options(const Options& options) const override {
        return {
            .pivots_only = options.mapping == MappingChoice::Pivots || needs_pivots(options.curve),
            .pivots = static_cast<std::size_t>(std::max(options.pivots, 0)),
            .curve = options.curve};
    }

    bool places_by_model() const override { return true; }
    void init_root(const Tree& tree, Byte* image) const override;
    void load(const Tree& tree, Rows& rows, Workspace& workspace) const override;
    std::optional<Growth> insert(const Tree& tree, Row row) const override;
    std::unique_ptr<Hierarchy> open(const Tree& tree, Request& request) const override;
    VacuumCounts vacuum(const Tree& tree, const IsDead& is_dead, LiveSet& live) const override;
    void sample_rows(const Tree& tree, Random& random, bool verify,
                     const RowVisitor& visit) const override;
    void visit_rows(const Tree& tree, bool verify, const RowVisitor& visit) const override;
};

}  // namespace metricidx::spb
