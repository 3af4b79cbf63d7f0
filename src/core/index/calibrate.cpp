#include "core/index/estimate.hpp"
#include "core/index/index_scan.hpp"

namespace metricidx {
namespace {

constexpr std::size_t kMostQueries = 96;

class Calibrator {
public:
    Calibrator(const Index& index, std::span<const Buffer> objects)
        : index_(index),
          objects_(objects),
          entries_(static_cast<double>(Meta::read(index.store).entries())) {
        for (const Buffer& object : objects) {
            size_ += static_cast<double>(object.size()) / static_cast<double>(objects.size());
        }
    }

    Calibration run() {
        Calibration result{entries_, cost(), {}, {}};
        std::vector<double> radii{0};
        for (std::size_t k = 1; k <= 1000 && static_cast<double>(k) * 4 < entries_; k *= 10) {
            std::vector<double> reached;
            // Each centre finds itself first, as a stranger would not.
            add(result.nearest,
                mean_cost(static_cast<double>(k), [&](IndexScan& scan, Bytes centre) {
                    scan.order_by(centre, Order::Nearest, false);
                    scan.request().expected = k + 2 + k / 8;
                    std::optional<Hit> hit;
                    for (std::size_t i = 0; i <= k; ++i) {
                        hit = scan.next();
                    }
                    reached.push_back(hit && hit->distance >= 0 ? hit->distance : 0);
                    return k;
                }));
            std::ranges::sort(reached);
            const double next = radii.back() + (index_.metric.traits().integral ? 1 : 0);
            radii.push_back(std::max(reached[reached.size() / 2], next));
        }
        if (radii.size() > 1 && !index_.metric.traits().integral) {
            radii.insert(radii.begin() + 1, radii[1] * 0.6);
        }
        for (const double radius : radii) {
            add(result.within, mean_cost(radius, [&](IndexScan& scan, Bytes centre) {
                    scan.restrict(centre, {0, radius});
                    std::size_t rows = 0;
                    for (; scan.next(); ++rows) {
                    }
                    return std::max<std::size_t>(rows, 2) - 1;
                }));
        }
        add_far_points(result);
        return result;
    }

private:
    double cost() const {
        return index_.metric.cost(static_cast<std::size_t>(size_), static_cast<std::size_t>(size_));
    }

    static void add(CostCurve& curve, CostPoint point) {
        if (curve.count > 0 && !(point.size > curve.points[curve.count - 1].size)) {
            curve.points[curve.count - 1].rows =
                std::max(curve.points[curve.count - 1].rows, point.rows);
        } else {
            curve.points.at(curve.count++) = point;
        }
    }

    // Stops early once it has done a small part of the work of a build, and earlier still for large
    // searches, which vary less. A few centres have far more rows near them than most, so rows are
    // a geometric mean.
    template <typename Search>
    CostPoint mean_cost(double size, Search search) {
        const Counters before = counters;
        const double budget = std::max(entries_ * (40 + cost() / 4), 1e6);
        double log_rows = 0;
        double queries = 0;
        CostPoint point{size, 0, 0, 0, 0};
        for (const Buffer& centre : objects_.first(std::min(objects_.size(), kMostQueries))) {
            IndexScan scan(index_, dcache::Use::None);
            log_rows += std::log(static_cast<double>(search(scan, centre)));
            ++queries;
            point.distances = static_cast<float>(counters.distances - before.distances);
            point.pages = static_cast<float>(counters.pages - before.pages);
            if (point.distances * cost() + point.pages * 1000 >
                    budget / (log_rows / queries > std::log(50) ? 4 : 1) &&
                queries >= 2) {
                break;
            }
        }
        return {size, static_cast<float>(std::exp(log_rows / queries)),
                static_cast<float>(std::max(point.distances / queries - 1, 0.0)),
                static_cast<float>(point.pages / queries), 0};
    }

    // Large searches are not tried. Random pairs tell their rows, and they read nearly everything.
    void add_far_points(Calibration& result) const {
        std::vector<double> distances;
        const auto pairs = static_cast<std::size_t>(std::clamp(entries_, 50.0, 1000.0));
        Random random;
        while (distances.size() < pairs) {
            poll_interrupts();
            distances.push_back(
                measure(*index_.metric.prepare(objects_[random.below(objects_.size())]),
                        objects_[random.below(objects_.size())]));
        }
        std::ranges::sort(distances);
        const double pages = index_.store.size() + (size_ > kMaxInline ? entries_ : 0);
        for (const double share : {0.02, 0.1, 0.3, 0.6, 0.9, 1.0}) {
            const double radius =
                distances[static_cast<std::size_t>(share * static_cast<double>(pairs - 1))];
            const CostPoint last = result.within.points[result.within.count - 1];
            const auto rows = static_cast<float>(share * entries_);
            const double part = std::sqrt(share);
            if (rows > last.rows && radius >= last.size) {
                add(result.within,
                    {radius, rows,
                     static_cast<float>(last.distances + (entries_ - last.distances) * part),
                     static_cast<float>(last.pages + (pages - last.pages) * part), 0});
            }
        }
        add(result.nearest, {entries_, static_cast<float>(entries_), static_cast<float>(entries_),
                             static_cast<float>(pages), 0});
    }

    const Index& index_;
    std::span<const Buffer> objects_;
    double entries_;
    double size_ = 0;
};

}  // namespace

void calibrate(const Index& index, std::span<const Buffer> objects) {
    if (objects.size() >= kLeastSample) {
        const Calibration result = Calibrator(index, objects).run();
        MetaEdit meta(index.store);
        meta->calibration = result;
        meta.commit();
    }
}

}  // namespace metricidx
