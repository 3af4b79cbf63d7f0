#include "core/mapping/selector.hpp"

#include <boost/accumulators/accumulators.hpp>
#include <boost/accumulators/statistics/stats.hpp>
#include <boost/accumulators/statistics/variance.hpp>
#include <cmath>

#include "core/mapping/jobs.hpp"

namespace metricidx {
namespace {

namespace acc = boost::accumulators;

// As shares of the mean distance: a neighbour beyond the first is as far as any row, and a search
// for near duplicates seldom reaches beyond the second.
constexpr double kUnrelated = 0.9;
constexpr double kNearDuplicate = 0.5;

// A search can stop part of the way through the bounds that equal its radius.
constexpr double kShareOfTies = 0.25;

}  // namespace

MappedObjects::MappedObjects(Bytes signatures, std::size_t count)
    : columns_(signatures.size() + kColumnMargin), count_(count) {
    const std::size_t width = signatures.size() / std::max<std::size_t>(count, 1);
    for (std::size_t row = 0; row < count; ++row) {
        for (std::size_t column = 0; column < width; ++column) {
            columns_[column * count + row] = signatures[row * width + column];
        }
    }
}

double MappedObjects::survivors(const Metric& metric, const Mapping& mapping, Bytes centre,
                                double radius) const {
    std::vector<Survivor> found(count_);
    const auto query = metric.prepare(centre);
    found.resize(
        mapping.bounder(metric, centre, *query)
            ->select({columns_.data(), columns_.data(), count_, count_}, radius, found.data()));
    double total = 0;
    for (const Survivor& survivor : found) {
        if (survivor.bound <= radius) {
            total += survivor.bound < radius ? 1 : kShareOfTies;
        }
    }
    return total;
}

MappingSelector::MappingSelector(const Metric& metric, const Sample& sample,
                                 const MappingCosts& costs)
    : metric_(metric), sample_(sample), costs_(costs) {
    const std::span all(sample.objects);
    const std::size_t budget = sample.distance_budget(metric);
    queries_ = all.last(std::clamp<std::size_t>(std::min(all.size() / 4, budget / 256), 4, 32));
    objects_ = all.first(
        std::min(all.size() - queries_.size(), std::clamp<std::size_t>(budget / 48, 12, 4096)));

    acc::accumulator_set<double, acc::stats<acc::tag::variance>> moments;
    const double rank = kNeighbours * static_cast<double>(objects_.size()) / sample.rows;
    double growth = 0;  // of the logarithm of the radius, from the first neighbour to the eighth
    for (const Buffer& object : queries_) {
        std::vector<double> distances = measure_all(metric, sample.workers, object, objects_);
        for (const double distance : distances) {
            moments(std::min(distance, 1e150));
        }
        std::ranges::sort(distances);
        radii_.push_back(distances[std::min<std::size_t>(rank, distances.size() - 1)]);
        growth += distances[0] > 0 ? std::log(distances[7] / distances[0]) : 0;
    }
    // In a large table the tenth neighbour is nearer than anything in the sample. Assume that the
    // radius goes on shrinking by the same power of the rank.
    const double power = growth / static_cast<double>(queries_.size()) / 2.6;
    for (double& radius : radii_) {
        radius *= std::pow(std::min(rank, 1.0), power);
        // No mapping prunes at such a radius, so the narrowest would win and serve no search.
        if (metric.traits().finds_duplicates && radius > kUnrelated * acc::mean(moments)) {
            radius = kNearDuplicate * acc::mean(moments);
        }
        radius = metric.traits().integral ? std::round(radius) : radius;
    }
    const double variance = acc::variance(moments);
    profile_.dimensionality = variance > 0 ? std::pow(acc::mean(moments), 2) / (2 * variance) : 0;
}

double MappingSelector::surviving_share(const Mapping& mapping, const MappedObjects& mapped) const {
    double total = 0;
    for (std::size_t i = 0; i < queries_.size(); ++i) {
        total += mapped.survivors(metric_, mapping, queries_[i], radii_[i]);
    }
    return total / static_cast<double>(queries_.size() * objects_.size());
}

// A narrower mapping of a nested family has the first bytes of each signature.
void MappingSelector::keep(std::unique_ptr<Mapping> mapping, Bytes signatures, std::size_t stride) {
    winner_ = std::move(mapping);
    signatures_.clear();
    for (std::size_t j = 0; j < objects_.size(); ++j) {
        append(signatures_, signatures.subspan(j * stride, winner_->width()));
    }
}

void MappingSelector::consider(Family family) {
    Buffer signatures;
    std::optional<MappedObjects> mapped;
    std::optional<double> widest_share;
    boxes_prune_ = boxes_prune_ && family.boxes_prune;
    for (std::unique_ptr<Mapping>& mapping : family.mappings) {
        if (!mapped || !family.nested) {
            signatures = map_all(metric_, sample_.workers, *mapping, objects_);
            mapped.emplace(signatures, objects_.size());
        }
        const double share = surviving_share(*mapping, *mapped);
        widest_share = widest_share.value_or(share);
        // Boxes prune far less than signatures do, and gain little from the later coordinates.
        const double scanned =
            std::min(3 * std::sqrt(*widest_share + kNeighbours / sample_.rows), 1.0);
        const double cost = costs_.of_search(*mapping, share, boxes_prune_ ? scanned : 1);
        if (cost < least_cost_ || !winner_) {
            least_cost_ = cost;
            keep(std::move(mapping), signatures, signatures.size() / objects_.size());
        }
    }
}

}  // namespace metricidx
