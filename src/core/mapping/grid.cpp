#include "core/mapping/grid.hpp"

#include <cassert>
#include <cmath>
#include <utility>

#include "core/common/random.hpp"
#include "core/mapping/bound_kernels.hpp"
#include "core/metric/triangle.hpp"

namespace metricidx {
namespace {

// Below this, squares underflow and rounding errors are no longer relative.
constexpr double kTiny = 1e-150;

// One value in this many at either end may be an outlier.
constexpr std::size_t kValuesPerOutlier = 64;

// A sample lacks the extremes of its table, so a range is widened by this share on either side.
constexpr double kRangeMargin = 0.03;

// Values are capped at this, so that a widened range stays finite.
constexpr double kLargestValue = 1e300;

// Whole numbers over a shorter span get a cell each. Some then fall into the open-ended cells, but
// bounds need no slack.
constexpr double kLongestWholeSpan = 400;

class GridBounder final : public Bounder {
public:
    GridBounder(const Grid& grid, std::vector<double> values, bool are_distances)
        : grid_(grid), values_(std::move(values)), unit_(grid.step * (1 - 4 * grid.tolerance)) {
        for (std::size_t i = 0; i < values_.size(); ++i) {
            const double offset = values_[i] - grid.origins[i];
            if (grid.tolerance == 0) {
                below_.push_back(cell_of(offset));
                above_.push_back(cell_of(offset));
            } else {
                below_.push_back(cell_of(std::floor((offset - slack(i)) / grid.step) - 1));
                above_.push_back(cell_of(std::ceil((offset + slack(i)) / grid.step)));
            }
            if (are_distances) {
                least_upper_ = std::min(least_upper_, values_[i] + std::max(grid.origins[i], 0.0));
            }
        }
    }

    std::size_t select(const Columns& columns, double limit, Survivor* out) override {
        const Byte cells = cell_of(limit / unit_ * (1 + 1e-12));
        const std::size_t count = select_by_widest_gap(columns, below_, above_, cells, out);
        for (Survivor& survivor : std::span(out, count)) {
            survivor.bound = survivor.score * unit_;
        }
        return count;
    }

    double upper_bound(const Columns& columns, std::size_t slot) const override {
        if (least_upper_ == kInfinity) {
            return kInfinity;
        }
        double least = kInfinity;
        for (std::size_t i = 0; i < values_.size(); ++i) {
            const Byte cell = columns.high[i * columns.stride + slot];
            // A grid of whole numbers has no slack for a distance that a double has rounded.
            if (cell == 255 || (grid_.tolerance == 0 && values_[i] >= kExactIntegers)) {
                continue;
            }
            const double reach = grid_.tolerance == 0 ? cell : (cell + 1) * grid_.step + slack(i);
            least = std::min(least, values_[i] + grid_.origins[i] + reach);
        }
        return least;
    }

    double least_upper_bound() const override { return least_upper_; }

private:
    // What rounding in the query's coordinate and in any object's can amount to.
    double slack(std::size_t i) const {
        const double scale = values_[i] + std::abs(grid_.origins[i]) + 256 * grid_.step;
        return 2 * grid_.tolerance * scale + kTiny;
    }

    const Grid& grid_;
    std::vector<double> values_;
    double unit_;   // the distance that a gap of one cell proves
    Buffer below_;  // the query lies between these cells, for each coordinate
    Buffer above_;
    double least_upper_ = kInfinity;
};

}  // namespace

std::pair<double, double> usual_range(Feature values, double widening) {
    assert(!values.empty());
    std::ranges::sort(values);
    const auto at = [&](std::size_t rank) { return std::min(values[rank], kLargestValue); };
    const std::size_t outliers = values.size() / kValuesPerOutlier;
    const double low = at(outliers);
    const double high = at(values.size() - 1 - outliers);
    const double least = std::max(at(0), low - (high - low) / 2);
    const double most = std::min(at(values.size() - 1), high + (high - low) / 2);
    const double margin = (most - least) * (kRangeMargin + widening);
    return {least - margin, most + margin};
}

Grid Grid::fit(const std::vector<Feature>& features, const Traits& traits, double widening) {
    Grid grid;
    double span = 0;
    for (const Feature& values : features) {
        const auto [low, high] = usual_range(values, widening);
        grid.origins.push_back(std::max(low, 0.0));
        span = std::max(span, high - grid.origins.back());
    }
    if (traits.integral && span < kLongestWholeSpan &&
        std::ranges::max(grid.origins) < kExactIntegers) {
        for (double& origin : grid.origins) {
            origin = std::max(std::floor(origin - (255 - span) / 2), 0.0) - 1;
        }
        return grid;
    }
    grid.step = span > kTiny ? span / 254 : 1;
    grid.tolerance = traits.tolerance;
    for (double& origin : grid.origins) {
        origin -= grid.step;
    }
    return grid;
}

Grid Grid::load(Reader& reader) {
    Grid grid;
    grid.origins = reader.get_array<double>();
    grid.step = reader.get<double>();
    grid.tolerance = reader.get<double>();
    Reader::require(!grid.origins.empty() && grid.origins.size() <= kMaxSignature &&
                    std::isnormal(grid.step) && grid.step > 0 && grid.tolerance >= 0 &&
                    grid.tolerance < 0.1 &&
                    std::ranges::all_of(grid.origins, [](double x) { return std::isfinite(x); }));
    return grid;
}

void Grid::save(Writer& writer) const {
    writer.put_array(origins);
    writer.put(step);
    writer.put(tolerance);
}

Grid Grid::first(std::size_t count) const {
    Grid prefix = *this;
    prefix.origins.resize(count);
    return prefix;
}

bool GridMapping::saturated(const Byte* signature) const {
    const auto open = std::count_if(signature, signature + width(),
                                    [](Byte cell) { return cell == 0 || cell == 255; });
    return static_cast<std::size_t>(open) * 2 >= width();
}

void GridMapping::discretise(const std::vector<double>& values, Byte* signature) const {
    for (std::size_t i = 0; i < values.size(); ++i) {
        signature[i] = cell_of((values[i] - grid_.origins[i]) / grid_.step);
    }
}

std::unique_ptr<Bounder> GridMapping::bounder_at(std::vector<double> values,
                                                 bool are_distances) const {
    return std::make_unique<GridBounder>(grid_, std::move(values), are_distances);
}

std::vector<std::size_t> select_features(const Metric& metric, std::span<const Buffer> objects,
                                         const std::vector<Feature>& features, std::size_t count,
                                         std::size_t pairs) {
    assert(!objects.empty() && !features.empty());
    // ratios[f][p] is the share of pair p's distance that feature f proves.
    std::vector<std::vector<float>> ratios(features.size());
    Random random;
    for (std::size_t pair = 0; pair < pairs; ++pair) {
        poll_interrupts();
        const std::size_t a = random.below(objects.size());
        const std::size_t b = random.below(objects.size());
        const double distance = measure(*metric.prepare(objects[a]), objects[b]);
        if (distance > 0) {
            for (std::size_t f = 0; f < features.size(); ++f) {
                const double gap = std::abs(features[f][a] - features[f][b]);
                ratios[f].push_back(static_cast<float>(std::min(gap / distance, 1.0)));
            }
        }
    }
    std::vector<float> proven(ratios.front().size());
    std::vector<std::size_t> chosen;
    // Gains only shrink, so an old one is an upper bound, and few have to be computed again.
    std::vector<float> gains(features.size(), std::numeric_limits<float>::max());
    while (chosen.size() < std::min(count, features.size())) {
        const std::size_t best = std::ranges::max_element(gains) - gains.begin();
        float gain = 0;
        for (std::size_t p = 0; p < proven.size(); ++p) {
            gain += std::max(ratios[best][p] - proven[p], 0.0F);
        }
        if (gain < gains[best]) {
            gains[best] = gain;  // another may now be ahead
            continue;
        }
        gains[best] = -1;  // never again
        chosen.push_back(best);
        std::ranges::transform(proven, ratios[best], proven.begin(),
                               [](float a, float b) { return std::max(a, b); });
    }
    return chosen;
}

std::vector<std::size_t> sizes_from(std::size_t most) {
    std::vector<std::size_t> sizes{most};
    for (const std::size_t size : {96, 64, 48, 32, 24, 16, 12, 8, 6, 4, 3, 2}) {
        if (size < most) {
            sizes.push_back(size);
        }
    }
    return sizes;
}

}  // namespace metricidx
