#include "core/index/estimate.hpp"

namespace metricidx {

Estimate estimate(const Index& index, const Question& question) {
    Forest forest(index);
    Estimate total{question.range ? 0.001 : 1};
    const double wanted = std::min(question.wanted, question.rows * total.selectivity);
    for (const Tree& tree : forest.open_all()) {
        const Profile& profile = tree.model->profile;
        const auto size = static_cast<std::size_t>(profile.object_size);
        total.distances = std::min(question.rows, profile.survivors * question.rows + wanted);
        total.nanoseconds = total.distances * index.metric.cost(size, size);
        total.pages = total.distances / 10;
    }
    return total;
}

}  // namespace metricidx
