// Measures the two cost curves of an index: by number of neighbours, and by radius.
#include <cassert>

#include "core/index/estimate.hpp"

namespace metricidx {
namespace {

constexpr std::size_t kCalibrationSample = 256;

// Searches for each point of a curve, unless the budget of time ends them sooner.
constexpr std::size_t kMostQueries = 96;
constexpr double kFewestQueries = 2;

// Searches for 1, 10, 100 and this many neighbours are run. Larger ones would take too long.
constexpr std::size_t kMostNeighbours = 1000;

// A radius short of the nearest neighbour's, as a share of it. It gives the curve a point for
// searches that find next to nothing.
constexpr double kShortRadius = 0.6;

// Nanoseconds: the least budget for a point, which a small index gets in proportion, and what a
// page counts for against it. Time is reckoned from counts, so that the same rows give the same
// curves.
constexpr double kLeastBudget = 1e6;
constexpr double kLeastBudgetPerEntry = 100;
constexpr double kBudgetPerPage = 1000;

// Under a limit on the whole, a point may take this part of it, and so may the random pairs.
constexpr double kPartsOfLimit = 8;

// Searches that return more rows than this vary less, and get only a part of the budget.
constexpr double kManyRows = 50;
constexpr double kBudgetDivisorForMany = 4;

// Random pairs for the radii of large searches: about one for each entry, within these limits.
constexpr double kFewestPairs = 50;
constexpr double kMostPairs = 1000;

class Calibrator {
public:
    Calibrator(const Index& index, std::span<const Buffer> objects, double most_nanoseconds)
        : index_(index),
          objects_(objects),
          limit_(most_nanoseconds / kPartsOfLimit),
          entries_(static_cast<double>(Meta::read(index.store).entries())) {
        for (const Buffer& object : objects) {
            size_ += static_cast<double>(object.size()) / static_cast<double>(objects.size());
        }
    }

    std::optional<Calibration> run() {
        Calibration result{entries_, cost(), {}, {}};
        const bool integral = index_.metric.traits().integral;
        // The radii to try are those at which the searches for neighbours ended.
        std::vector<double> radii{0};
        for (std::size_t k = 1; k <= kMostNeighbours && static_cast<double>(k) * 4 < entries_;
             k *= 10) {
            std::vector<double> reached;
            const auto search = [&](IndexScan& scan, Bytes centre) {
                reached.push_back(kth_distance(scan, index_.metric, centre, k));
                return k;
            };
            const std::optional<CostPoint> point = mean_cost(static_cast<double>(k), search);
            if (!point && k == 1) {
                return std::nullopt;
            }
            if (!point) {
                break;
            }
            add(result.nearest, *point);
            std::ranges::sort(reached);
            const double least = radii.back() + (integral ? 1 : 0);
            radii.push_back(std::max(reached[reached.size() / 2], least));
        }
        if (radii.size() > 1 && !integral) {
            radii.insert(radii.begin() + 1, radii[1] * kShortRadius);
        }
        for (const double radius : radii) {
            const auto search = [&](IndexScan& scan, Bytes centre) {
                return rows_within(scan, centre, radius);
            };
            const std::optional<CostPoint> point = mean_cost(radius, search);
            if (!point) {
                break;
            }
            add(result.within, *point);
        }
        if (result.within.count == 0) {
            return std::nullopt;
        }
        add_far_points(result);
        return result;
    }

private:
    double cost() const {
        return index_.metric.cost(static_cast<std::size_t>(size_), static_cast<std::size_t>(size_));
    }

    // Without the centre's own row, but at least 1, so that it has a logarithm.
    std::size_t rows_within(IndexScan& scan, Bytes centre, double radius) const {
        scan.restrict(index_.metric, centre, {0, radius});
        std::size_t rows = 0;
        while (scan.next()) {
            ++rows;
        }
        return std::max<std::size_t>(rows, 2) - 1;
    }

    // Sizes must ascend, so a point that is no larger than the last is merged into it.
    static void add(CostCurve& curve, CostPoint point) {
        if (curve.count > 0 && !(point.size > curve.points[curve.count - 1].size)) {
            curve.points[curve.count - 1].rows =
                std::max(curve.points[curve.count - 1].rows, point.rows);
        } else {
            curve.points.at(curve.count++) = point;
        }
    }

    // Runs `search`, which returns its rows, around one centre after another. Stops once it has
    // done a small part of the work of a build. A few centres have far more rows near them than
    // most, so rows are a geometric mean. Nothing if no search ends within the limit.
    template <typename Search>
    std::optional<CostPoint> mean_cost(double size, Search search) {
        const Counters before = counters;
        const double least = std::min(kLeastBudget, entries_ * kLeastBudgetPerEntry);
        const double budget = std::max(entries_ * (40 + cost() / 4), least);
        const auto spent = [&, distance_cost = cost()] {
            return static_cast<double>(counters.distances - before.distances) * distance_cost +
                   static_cast<double>(counters.pages - before.pages) * kBudgetPerPage;
        };
        double log_rows = 0;
        double queries = 0;
        Counters after = before;
        for (const Buffer& centre : objects_.first(std::min(objects_.size(), kMostQueries))) {
            IndexScan scan(index_, dcache::Use::None);
            scan.request().give_up = [&] { return spent() > limit_; };
            const auto rows = static_cast<double>(search(scan, centre));
            if (spent() > limit_) {
                break;
            }
            log_rows += std::log(rows);
            ++queries;
            after = counters;
            const bool large = log_rows / queries > std::log(kManyRows);
            const double allowed = large ? budget / kBudgetDivisorForMany : budget;
            if (spent() > allowed && queries >= kFewestQueries) {
                break;
            }
        }
        if (queries == 0) {
            return std::nullopt;
        }
        const auto distances = static_cast<double>(after.distances - before.distances);
        const auto pages = static_cast<double>(after.pages - before.pages);
        return CostPoint{size, static_cast<float>(std::exp(log_rows / queries)),
                         static_cast<float>(std::max(distances / queries - 1, 0.0)),
                         static_cast<float>(pages / queries), 0};
    }

    // Large searches are not tried. Random pairs tell their rows, and they read nearly everything.
    void add_far_points(Calibration& result) const {
        assert(result.within.count > 0);
        std::vector<double> distances;
        const auto pairs = static_cast<std::size_t>(
            std::clamp(std::min(entries_, limit_ / cost()), kFewestPairs, kMostPairs));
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
    double limit_;  // for one point
    double entries_;
    double size_ = 0;  // the mean of the objects
};

}  // namespace

double kth_distance(IndexScan& scan, const Metric& metric, Bytes centre, std::size_t k) {
    scan.order_by(metric, centre, Order::Nearest, false);
    scan.request().expected = with_margin(k) + 1;
    double distance = 0;
    for (std::size_t i = 0; i <= k; ++i) {
        const std::optional<Hit> hit = scan.next();
        if (!hit || std::isnan(hit->distance)) {
            break;
        }
        distance = hit->distance;
    }
    return distance;
}

// The last objects are the least likely to have become pivots.
void keep_for_calibration(std::vector<Buffer>& objects) {
    std::ranges::reverse(objects);
    objects.resize(std::min(objects.size(), kCalibrationSample));
}

void calibrate(const Index& index, std::span<const Buffer> objects, double most_nanoseconds) {
    if (objects.size() < kLeastSample) {
        return;
    }
    if (const auto result = Calibrator(index, objects, most_nanoseconds).run()) {
        MetaEdit meta(index.store);
        meta->calibration = *result;
        meta.commit();
    }
}

}  // namespace metricidx
