// A search of a whole index: all its generations, and its NULL keys.
#pragma once

#include "core/index/index.hpp"
#include "core/search/scan.hpp"

namespace metricidx {

class IndexScan final : public Scan {
public:
    explicit IndexScan(const Index& index, dcache::Use use = dcache::Use::Index)
        : Scan(index.metric, use),
          method_(index.method),
          generations_(index),
          nulls_(index.store, generations_.meta()) {}

private:
    void require_comparable(Bytes centre) const override { generations_.require_shape(centre); }
    std::optional<double> noise() const override { return generations_.noise(); }
    ObjectSource& objects() override { return generations_.objects(); }
    std::optional<Tid> next_null() override { return nulls_.next(); }

    std::vector<std::unique_ptr<Hierarchy>> hierarchies() override {
        trees_ = generations_.open_all();
        std::vector<std::unique_ptr<Hierarchy>> opened;
        opened.reserve(trees_.size());
        for (const Tree& tree : trees_) {
            opened.push_back(method_.open(tree, request()));
        }
        return opened;
    }

    const Method& method_;
    Generations generations_;
    NullCursor nulls_;
    std::vector<Tree> trees_;
};

}  // namespace metricidx
