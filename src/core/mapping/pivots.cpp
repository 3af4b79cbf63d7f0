// The SPB-tree paper's mapping: an object's distances to pivots, which are chosen by HFI.
#include <cassert>
#include <cmath>

#include "core/mapping/families.hpp"
#include "core/mapping/grid.hpp"
#include "core/mapping/jobs.hpp"

namespace metricidx {
namespace {

class PivotMapping final : public GridMapping {
public:
    PivotMapping(Grid grid, std::vector<Buffer> pivots)
        : GridMapping(std::move(grid)), pivots_(std::move(pivots)) {}

    MappingKind kind() const override { return MappingKind::Pivots; }

    double cost(const Metric& metric, std::size_t size) const override {
        return static_cast<double>(width()) * metric.cost(size, size);
    }

    void map(const Metric& metric, Bytes object, Byte* signature) const override {
        // Indexes of different metrics share a model if it happens to have the same bytes.
        if (panel_metric_ != metric.traits().unique_name()) {
            panel_ = metric.prepare_all(pivots_);
            panel_metric_ = metric.traits().unique_name();
        }
        std::vector<double> values(pivots_.size());
        if (!panel_ || !panel_->measure(object, values)) {
            values = distances(*metric.prepare(object));
        }
        discretise(values, signature);
    }

    std::unique_ptr<Bounder> bounder(const Metric& /*metric*/, Bytes /*object*/,
                                     Query& query) const override {
        return bounder_at(distances(query), true);
    }

    void save(Writer& writer) const override {
        grid().save(writer);
        for (const Buffer& pivot : pivots_) {
            writer.put_array(pivot);
        }
    }

private:
    std::vector<double> distances(Query& query) const {
        std::vector<double> values;
        values.reserve(pivots_.size());
        for (const Buffer& pivot : pivots_) {
            poll_interrupts();
            values.push_back(measure(query, pivot));
        }
        return values;
    }

    std::vector<Buffer> pivots_;
    mutable std::unique_ptr<Panel> panel_;
    mutable std::string panel_metric_;
};

// Possible pivots, with their distances to every object.
class Candidates {
public:
    Candidates(const Metric& metric, WorkerPool* workers, std::span<const Buffer> objects)
        : metric_(metric), workers_(workers), objects_(objects), taken_(objects.size()) {}

    // Hull of foci (Traina and others 2007): two objects far apart, and then those whose distances
    // to all earlier foci are most like that one.
    void add_hull(std::size_t count) {
        add(farthest(distances_from(0)));
        add(farthest(features.back()));
        const double edge = features.front()[chosen.back()];
        Feature error(objects_.size());
        for (std::size_t counted = 0; chosen.size() < count;) {
            for (; counted < features.size(); ++counted) {
                for (std::size_t i = 0; i < error.size(); ++i) {
                    error[i] -= std::abs(edge - features[counted][i]);
                }
            }
            add(farthest(error));
        }
    }

    // Outliers serve well as the first few pivots, but among many, ordinary objects prune more.
    void add_ordinary(std::size_t count) {
        for (std::size_t i = 0; chosen.size() < count; ++i) {
            if (!taken_[i]) {
                add(i);
            }
        }
    }

    std::vector<std::size_t> chosen;
    std::vector<Feature> features;

private:
    Feature distances_from(std::size_t index) const {
        return measure_all(metric_, workers_, objects_[index], objects_);
    }

    // The object with the greatest value, of those that are not taken yet.
    std::size_t farthest(const Feature& values) const {
        std::size_t best = values.size();
        for (std::size_t i = 0; i < values.size(); ++i) {
            if (!taken_[i] && (best == values.size() || values[i] > values[best])) {
                best = i;
            }
        }
        return best;
    }

    void add(std::size_t index) {
        assert(index < objects_.size() && !taken_[index]);
        taken_[index] = true;
        chosen.push_back(index);
        features.push_back(distances_from(index));
    }

    const Metric& metric_;
    WorkerPool* workers_;
    std::span<const Buffer> objects_;
    std::vector<bool> taken_;
};

constexpr std::size_t kHullSize = 40;  // as in the paper

// Unless the user gives a number, the budget of distances decides it within these limits. Every
// insertion and search measures each pivot.
constexpr std::size_t kFewestPivots = 4;
constexpr std::size_t kMostPivots = 64;

// Every candidate is measured against at most this many objects.
constexpr std::size_t kMostPivotObjects = 1024;

}  // namespace

Family learn_pivots(const Metric& metric, const Sample& sample, std::size_t count) {
    const std::size_t budget = sample.distance_budget(metric);
    const std::size_t wanted =
        count != 0 ? count
                   : std::clamp<std::size_t>(std::sqrt(budget) / 3, kFewestPivots, kMostPivots);
    // Each candidate is measured against all others at least.
    const std::size_t affordable = std::max<std::size_t>(std::sqrt(budget), wanted + 1);
    const std::size_t candidates =
        std::min({2 * wanted + wanted / 2 + 8, affordable, sample.objects.size()});
    const std::size_t size = std::clamp(budget / candidates, candidates, kMostPivotObjects);
    const auto objects = std::span(sample.objects).first(std::min(size, sample.objects.size()));

    Candidates pool(metric, sample.workers, objects);
    pool.add_hull(std::clamp<std::size_t>(candidates * 3 / 4, 2, kHullSize));
    pool.add_ordinary(candidates);
    std::vector<Buffer> pivots;
    std::vector<Feature> features;
    const std::size_t pairs = std::clamp(budget / 8, kFewestFeaturePairs, kMostFeaturePairs);
    for (const std::size_t index : select_features(metric, objects, pool.features, wanted, pairs)) {
        pivots.push_back(objects[pool.chosen[index]]);
        features.push_back(pool.features[index]);
    }
    const Grid grid = Grid::fit(features, metric.traits(), sample.widening);
    Family family{.nested = true};
    for (const std::size_t width : sizes_from(pivots.size())) {
        pivots.resize(width);
        family.mappings.push_back(std::make_unique<PivotMapping>(grid.first(width), pivots));
        if (count != 0) {
            break;
        }
    }
    return family;
}

std::unique_ptr<Mapping> load_pivots(Reader& reader) {
    Grid grid = Grid::load(reader);
    std::vector<Buffer> pivots;
    while (pivots.size() < grid.origins.size()) {
        pivots.push_back(reader.get_array<Byte>());
    }
    return std::make_unique<PivotMapping>(std::move(grid), std::move(pivots));
}

}  // namespace metricidx
