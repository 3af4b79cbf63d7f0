#include "core/metric/axioms.hpp"

#include <algorithm>
#include <cmath>

namespace metricidx {
namespace {

[[noreturn]] void refuse(const Metric& metric, const std::string& rule, const std::string& detail,
                         const std::string& hint = {}) {
    throw Error(Fault::NotMetric,
                "\"" + metric.traits().name + "\" is not a metric: it breaks " + rule, detail,
                hint);
}

// Some objects at random and the nearest neighbours of the first: breaches of the triangle
// inequality show in flat triangles, which are rare among random objects of many dimensions.
std::vector<Bytes> witnesses(const Metric& metric, std::span<const Buffer> objects) {
    const auto first = metric.prepare(objects.front());
    measure(*first, objects.front());  // a user's metric learns its cost from being called
    const double cost = metric.cost(objects.front().size(), objects.front().size());
    const auto wanted = static_cast<std::size_t>(std::clamp(std::sqrt(2e8 / cost), 12.0, 48.0));
    std::vector<std::pair<double, std::size_t>> order;
    for (std::size_t i = 0; i < std::min(objects.size(), wanted * 8); ++i) {
        poll_interrupts();
        order.emplace_back(i < wanted * 2 / 3 ? -1 : measure(*first, objects[i]), i);
    }
    std::ranges::sort(order);
    order.resize(std::min(order.size(), wanted));
    std::vector<Bytes> chosen;
    chosen.reserve(order.size());
    for (const auto& [distance, index] : order) {
        chosen.emplace_back(objects[index]);
    }
    return chosen;
}

}  // namespace

void test_axioms(const Metric& metric, std::span<const Buffer> objects) {
    if (objects.empty()) {
        return;
    }
    const std::vector<Bytes> chosen = witnesses(metric, objects);
    const std::size_t count = chosen.size();
    std::vector<std::vector<double>> d(count);
    double largest = 0;
    for (std::size_t a = 0; a < count; ++a) {
        const auto query = metric.prepare(chosen[a]);
        for (const Bytes other : chosen) {
            poll_interrupts();
            largest = std::max(largest, d[a].emplace_back(measure(*query, other)));
        }
    }
    const double tolerance = metric.traits().integral ? 0 : metric.traits().tolerance;
    // With one object there is no scale to judge its distance to itself by.
    const double noise = tolerance * (count > 1 ? largest / 16 : 1);
    for (std::size_t a = 0; a < count; ++a) {
        if (d[a][a] > noise * 16) {
            refuse(metric, "the rule of zero self-distance",
                   "The distance from a value to itself is not zero.",
                   "If the function returns a similarity, turn it into a distance.");
        }
        for (std::size_t b = 0; b < a; ++b) {
            if (std::abs(d[a][b] - d[b][a]) > tolerance * d[a][b] + noise) {
                refuse(metric, "symmetry",
                       "The distance between two values depends on their order.");
            }
        }
    }
    for (std::size_t a = 0; a < count; ++a) {
        for (std::size_t b = 0; b < count; ++b) {
            for (std::size_t via = 0; via < count; ++via) {
                if (d[a][b] > (d[a][via] + d[via][b]) * (1 + tolerance) + noise && a != b) {
                    refuse(metric, "the triangle inequality",
                           "Two values are farther apart than the way through a third.",
                           "Squared Euclidean distance and cosine distance are not metrics. Take "
                           "the square root, or the angle: they rank rows in the same order.");
                }
            }
        }
    }
}

}  // namespace metricidx
