// A mapping for the Hausdorff distance. If every point of two sets is within d of the other set,
// then the sets' nearest points to any anchor are at distances that differ by at most d, and so
// are their farthest. An anchor costs one pass over a set, where a pivot costs one for each point.
#include <cmath>

#include "core/common/random.hpp"
#include "core/mapping/families.hpp"
#include "core/mapping/grid.hpp"
#include "core/metric/vector.hpp"

namespace metricidx {
namespace {

// Limits on learning, whose time grows with each: the objects that candidates are judged on, the
// points that become candidates (two each), and the anchors that are kept.
constexpr std::size_t kMostAnchorObjects = 1024;
constexpr int kCandidatePoints = 128;
constexpr std::size_t kMostAnchors = 64;

// Every other candidate is moved outwards by this many times its distance from a random point.
constexpr double kOutwards = 16;

struct Anchors {
    std::vector<double> points;  // point after point
    Buffer farthest;             // for each, whether it measures to the farthest point

    std::size_t dimensions() const { return points.size() / farthest.size(); }

    void add(const double* point, std::size_t dimensions, bool to_farthest) {
        points.insert(points.end(), point, point + dimensions);
        farthest.push_back(to_farthest ? 1 : 0);
    }

    std::vector<double> distances(const Metric& metric, Bytes object) const {
        const PointSet set = PointSet::of(object);
        const std::size_t size = dimensions();
        metric.require_same_shape(set.dimensions, size);
        std::vector<double> coordinates = set.coordinates.widened();
        for (double& x : coordinates) {
            x = std::clamp(x, -kHuge,
                           kHuge);  // which moves no points apart, and keeps squares finite
        }
        poll_interrupts();
        PollTimer timer;
        std::vector<double> values;
        values.reserve(farthest.size());
        for (std::size_t anchor = 0; anchor < farthest.size(); ++anchor) {
            timer.add(coordinates.size());
            double least = kInfinity;
            double most = 0;
            for (std::size_t first = 0; first + size <= coordinates.size(); first += size) {
                double sum = 0;
                for (std::size_t axis = 0; axis < size; ++axis) {
                    const double gap = coordinates[first + axis] - points[anchor * size + axis];
                    sum += gap * gap;
                }
                least = std::min(least, sum);
                most = std::max(most, sum);
            }
            values.push_back(std::sqrt(farthest[anchor] != 0 ? most : least));
        }
        return values;
    }
};

class AnchorMapping final : public GridMapping {
public:
    AnchorMapping(Grid grid, Anchors anchors)
        : GridMapping(std::move(grid)), anchors_(std::move(anchors)) {}

    MappingKind kind() const override { return MappingKind::Anchors; }

    double cost(const Metric& /*metric*/, std::size_t size) const override {
        return static_cast<double>(width() * size) / 8;
    }

    void map(const Metric& metric, Bytes object, Byte* signature) const override {
        discretise(anchors_.distances(metric, object), signature);
    }

    std::unique_ptr<Bounder> bounder(const Metric& metric, Bytes object,
                                     Query& /*query*/) const override {
        return bounder_at(anchors_.distances(metric, object), false);
    }

    void save(Writer& writer) const override {
        grid().save(writer);
        writer.put_array(anchors_.points);
        writer.put_array(anchors_.farthest);
    }

private:
    Anchors anchors_;
};

// Points of the sample, and points far beyond them, which measure a set's extent in a direction.
Anchors candidate_anchors(std::span<const Buffer> objects) {
    Random random;
    const auto any_point = [&] {
        const PointSet set = PointSet::of(objects[random.below(objects.size())]);
        const std::size_t first = random.below(set.size()) * set.dimensions;
        std::vector<double> point(set.dimensions);
        for (std::size_t axis = 0; axis < point.size(); ++axis) {
            point[axis] = std::clamp(set.coordinates[first + axis], -kHuge, kHuge);
        }
        return point;
    };
    Anchors anchors;
    for (int i = 0; i < kCandidatePoints; ++i) {
        std::vector<double> point = any_point();
        const std::vector<double> other = any_point();
        if (i % 2 == 0) {
            for (std::size_t axis = 0; axis < point.size(); ++axis) {
                point[axis] += kOutwards * (point[axis] - other[axis]);
            }
        }
        anchors.add(point.data(), point.size(), false);
        anchors.add(point.data(), point.size(), true);
    }
    return anchors;
}

}  // namespace

Family learn_anchors(const Metric& metric, const Sample& sample) {
    const auto objects =
        std::span(sample.objects).first(std::min(sample.objects.size(), kMostAnchorObjects));
    const Anchors candidates = candidate_anchors(objects);
    std::vector<Feature> features(candidates.farthest.size());
    for (const Buffer& object : objects) {
        const std::vector<double> values = candidates.distances(metric, object);
        for (std::size_t i = 0; i < values.size(); ++i) {
            features[i].push_back(values[i]);
        }
    }
    const std::size_t pairs =
        std::clamp(sample.distance_budget(metric), kFewestFeaturePairs, kMostFeaturePairs);
    const std::size_t dimensions = candidates.dimensions();
    Anchors anchors;
    std::vector<Feature> chosen;
    for (const std::size_t i : select_features(metric, objects, features, kMostAnchors, pairs)) {
        anchors.add(&candidates.points[i * dimensions], dimensions, candidates.farthest[i] != 0);
        chosen.push_back(features[i]);
    }
    const Grid grid = Grid::fit(chosen, metric.traits(), sample.widening);
    Family family{.nested = true};
    for (const std::size_t width : sizes_from(chosen.size())) {
        anchors.points.resize(width * dimensions);
        anchors.farthest.resize(width);
        family.mappings.push_back(std::make_unique<AnchorMapping>(grid.first(width), anchors));
    }
    return family;
}

std::unique_ptr<Mapping> load_anchors(Reader& reader) {
    Grid grid = Grid::load(reader);
    Anchors anchors;
    anchors.points = reader.get_array<double>();
    anchors.farthest = reader.get_array<Byte>();
    Reader::require(anchors.farthest.size() == grid.origins.size() &&
                    all_finite(Numbers::of(anchors.points)));
    return std::make_unique<AnchorMapping>(std::move(grid), std::move(anchors));
}

}  // namespace metricidx
