#include "core/index/builder.hpp"

#include "core/index/estimate.hpp"
#include "core/index/refit.hpp"
#include "core/index/user_function.hpp"

namespace metricidx {
namespace {

// NULL keys are written in batches of bytes, so that each page of their list is written about once.
constexpr std::size_t kNullBatch = 4 * kPageSize;

}  // namespace

Builder::Builder(const Index& index, Workspace& workspace)
    : index_(index),
      workspace_(workspace),
      rows_(workspace, index.labels.size()),
      reservoir_(workspace.memory() / 4) {
    create(index);
}

void Builder::add(Tid tid, std::optional<Bytes> object, Bytes labels) {
    if (!object) {
        append_null(nulls_, tid, labels);
        if (nulls_.size() >= kNullBatch) {
            add_nulls(index_.store, std::exchange(nulls_, {}));
        }
        return;
    }
    require_storable(*object);
    const std::uint32_t shape = index_.metric.shape(*object);
    if (rows_.count() == 0) {
        shape_ = shape;
    }
    index_.metric.require_same_shape(shape_, shape);
    allow_for(index_, *object);
    rows_.put({tid, *object, labels});
    labels_.assign(labels.begin(), labels.end());
    reservoir_.offer(*object);
}

void Builder::finish() {
    add_nulls(index_.store, nulls_);
    const std::uint64_t count = rows_.count();
    if (count == 0) {
        return;
    }
    workspace_.report(Phase::Learning, 0, count);

    Sample sample = reservoir_.take(static_cast<double>(count), 0);
    sample.workers = workspace_.pool();
    if (!admit_function(index_, sample.objects, count)) {
        sample.objects.clear();  // a mapping would be of no use
    }
    sample.drop_misleading();
    sample.objects.resize(std::min(sample.objects.size(), sample_size_for_build(count)));
    const Model model = learn_model(index_, sample, labels_);
    Generations(index_).add_generation(std::nullopt, model, shape_, count,
                                       count + capacity_after(count, sample));
    keep_for_calibration(sample.objects);
    Generations generations(index_);
    index_.method.load(generations.open_all().at(0), rows_, workspace_);
    calibrate(index_, sample.objects);
    note_fitted(index_.store);
}

}  // namespace metricidx
