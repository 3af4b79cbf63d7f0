#include "core/index/fit.hpp"

#include "core/index/estimate.hpp"
#include "core/index/refit.hpp"
#include "core/index/sample.hpp"
#include "core/mapping/jobs.hpp"

namespace metricidx {
namespace {

// Trees stay if searches need at most this many times the distances that one new tree would.
constexpr double kMostLoss = 1.3;

// Each further tree costs pages too, which are not counted.
constexpr std::size_t kMostTreesKept = 2;

// What a search measures in a tree beside the rows that its bounds leave, as it has to find a k-th
// distance first.
constexpr double kDistancesPerTree = 4;

// However small a tree is, so many of its rows are sampled.
constexpr std::size_t kFewestSampled = 32;

// The searches that trees are judged by. They stop at the budget of a step of learning.
constexpr std::size_t kFewestTrials = 4;
constexpr std::size_t kMostTrials = 256;

// Survivors are counted in a sample, so a difference of this many tells nothing.
constexpr double kChanceSurvivors = 4;

struct Trial {
    Bytes centre;
    double radius;
};

// A tree, and its part of the sample.
struct Part {
    Tree tree;
    double entries;
    std::vector<Buffer> objects;
};

std::vector<Part> sample_parts(const Index& index, Generations& generations, std::size_t memory) {
    const auto total =
        static_cast<double>(std::max<std::uint64_t>(generations.meta().entries(), 1));
    std::vector<Part> parts;
    for (const Generation& generation : generations.meta().generations()) {
        const auto entries = static_cast<double>(generation.entries);
        const auto share_of = [&](std::size_t whole) {
            return static_cast<std::size_t>(static_cast<double>(whole) * entries / total);
        };
        Tree tree = generations.open(generation).value();
        std::vector<Buffer> objects =
            sample_tree(index, tree, std::max(share_of(Reservoir::kMostObjects), kFewestSampled),
                        std::max(share_of(memory), Reservoir::kLargestObject));
        parts.push_back({std::move(tree), entries, std::move(objects)});
    }
    return parts;
}

// The labels of any row, around which the keys of the new tree are laid out.
Buffer some_labels(const Index& index, const std::vector<Part>& parts) {
    Buffer labels(index.labels.size());
    Random random;
    for (const Part& part : parts) {
        index.method.sample_rows(part.tree, random, false,
                                 [&](Row row) { labels = copy_of(row.labels); });
    }
    return labels;
}

std::vector<Trial> run_trials(const Index& index, const Sample& sample) {
    const std::uint64_t limit = counters.distances + sample.distance_budget(index.metric);
    std::vector<Trial> trials;
    // The last objects are the least likely to have become pivots.
    for (auto centre = sample.objects.rbegin(); centre != sample.objects.rend(); ++centre) {
        if (trials.size() == kMostTrials ||
            (trials.size() >= kFewestTrials && counters.distances > limit)) {
            break;
        }
        index.store.pause();
        IndexScan scan(index, dcache::Use::None);
        trials.push_back({*centre, kth_distance(scan, index.metric, *centre,
                                                static_cast<std::size_t>(kNeighbours))});
    }
    return trials;
}

// The mean distances of a trial on the part's rows, under a mapping.
double distances_on(const Index& index, const Part& part, const Mapping& mapping,
                    const std::vector<Trial>& trials) {
    const MappedObjects mapped(map_all(index.metric, nullptr, mapping, part.objects),
                               part.objects.size());
    double survivors = 0;
    for (const Trial& trial : trials) {
        poll_interrupts();
        // The centre's own row is in the sample far more often than chance would have it.
        const bool own = std::ranges::any_of(part.objects, [&](const Buffer& object) {
            return std::ranges::equal(object, trial.centre);
        });
        const double found = mapped.survivors(index.metric, mapping, trial.centre, trial.radius);
        survivors += std::max(found - (own ? 1 : 0), 0.0);
    }
    const std::size_t pairs = std::max<std::size_t>(trials.size() * part.objects.size(), 1);
    return (survivors + kChanceSurvivors) * part.entries / static_cast<double>(pairs);
}

double distances_per_tree(const Mapping& mapping) {
    const bool pivots = mapping.kind() == MappingKind::Pivots;
    return kDistancesPerTree + (pivots ? static_cast<double>(mapping.width()) : 0);
}

// Chooses the least work that is good enough: nothing, all but the largest tree, or all.
void choose_trees(const Index& index, const std::vector<Part>& parts, Fit& fit) {
    const std::vector<Trial> trials = run_trials(index, fit.sample);
    const Mapping& fresh = *fit.model.mapping;
    const Part& largest = *std::ranges::max_element(parts, {}, &Part::entries);
    double rewritten = kNeighbours + distances_per_tree(fresh);
    double untouched = kNeighbours;
    double loss_by_largest = 0;
    for (const Part& part : parts) {
        const double under_fresh = distances_on(index, part, fresh, trials);
        const double under_own = distances_on(index, part, part.tree.mapping(), trials) +
                                 distances_per_tree(part.tree.mapping());
        rewritten += under_fresh;
        untouched += under_own;
        if (&part == &largest) {
            loss_by_largest = under_own - under_fresh;
        }
    }
    fit.worth_rewriting = parts.size() > kMostTreesKept || untouched > kMostLoss * rewritten;
    if (parts.size() > 1 && 2 * largest.entries >= fit.sample.rows &&
        rewritten + loss_by_largest <= kMostLoss * rewritten) {
        fit.kept = largest.tree.id;
    }
}

}  // namespace

Fit judge_fit(const Index& index, std::size_t memory) {
    Generations generations(index);
    const std::vector<Part> parts =
        sample_parts(index, generations, std::min(memory / 4, Reservoir::kMostBytes));
    Fit fit{.sample = {.rows = static_cast<double>(generations.meta().entries())},
            .shape = generations.meta().shape};
    for (const Part& part : parts) {
        std::ranges::copy(part.objects, std::back_inserter(fit.sample.objects));
    }
    Random().shuffle(fit.sample.objects);
    fit.sample.drop_misleading();
    if (fit.sample.objects.size() < kLeastSample || generations.noise() == kNoPruning) {
        return fit;
    }
    fit.model = learn_model(index, fit.sample, some_labels(index, parts));
    if (index.method.places_by_model()) {
        choose_trees(index, parts, fit);
    } else {
        fit.worth_rewriting = parts.size() > 1 || rows_since_fitted(generations.meta()) > 0;
    }
    return fit;
}

}  // namespace metricidx
