#include "core/dcache/sketch_format.hpp"

#include "core/mapping/families.hpp"
#include "core/mapping/model.hpp"

namespace metricidx::dcache {
namespace {

// Learning a mapping costs about a hundred times as much for each sampled row as a pass does for
// each row. So this keeps it near the time of one pass.
constexpr double kRowsPerSampledRow = 128;
constexpr std::size_t kSmallestSample = 128;

// Nanoseconds: to bound one byte of a signature, and to check a page's version and start on its
// sketch.
constexpr double kByteCost = 0.06;
constexpr double kPageCost = 200;

// A search meets the rows in no good order, so more of them survive than would at its final radius.
constexpr double kLateRadiusFactor = 3;

// The searches over which the cost of mapping the rows is spread.
constexpr double kExpectedSearches = 500;

// Bytes of a page's sketch, besides its rows.
constexpr double kPageBytes = 200;

// A mapping is kept only if it leaves less than this share of a pass.
constexpr double kWorthwhile = 0.7;

// Pivots are tried only if the metric's own mapping leaves more than this share.
constexpr double kGoodEnough = 0.1;

// Nanoseconds for each row. The dynamic pivots take a good part of this to look one up.
constexpr double kSlowRow = 1500;

// Nanoseconds for one distance in full, above which fixed pivots would take too long to learn.
constexpr double kDearestForPivots = 2000;

// The cost of a search through sketches with some mapping.
class SketchCosts final : public MappingCosts {
public:
    SketchCosts(const Metric& metric, const Sample& sample, const TableProfile& table)
        : metric_(metric), size_(sample.mean_size()), rows_(sample.rows), table_(table) {}

    double of_pass() const { return rows_ * table_.row_cost; }

    double of_search(const Mapping& mapping, double surviving, double /*scanned*/) const override {
        const auto width = static_cast<double>(mapping.width());
        const double row =
            width * kByteCost + mapping.cost(metric_, size_) / kExpectedSearches +
            std::min(surviving * kLateRadiusFactor, 1.0) * (table_.row_cost + kFetchByTidCost);
        const double bytes = rows_ * (width + sizeof(std::uint16_t)) + table_.pages * kPageBytes;
        const double fitting = std::min(table_.room / bytes, 1.0);
        return fitting * (rows_ * row + table_.pages * kPageCost) + (1 - fitting) * of_pass();
    }

private:
    const Metric& metric_;
    std::size_t size_;
    double rows_;
    TableProfile table_;
};

struct Choice {
    std::unique_ptr<Mapping> mapping = no_mapping();
    double share_left = 1;  // of a pass
};

Choice choose_mapping(const Metric& metric, const Sample& sample, const TableProfile& table) {
    const SketchCosts costs(metric, sample, table);
    MappingSelector selector(metric, sample, costs);
    selector.consider(learn_own_mapping(metric, sample));
    if (!metric.traits().scores_need_lengths &&
        selector.least_cost() > kGoodEnough * costs.of_pass() &&
        metric.cost(sample.mean_size(), sample.mean_size()) < kDearestForPivots) {
        selector.consider(learn_pivots(metric, sample, 0));
    }
    // A table that does not fit can save only in proportion, so any gain counts there.
    const double worthwhile = table.room < sample.rows * kMaxSignature ? 1 : kWorthwhile;
    const double share_left = selector.least_cost() / costs.of_pass();
    if (share_left < worthwhile || (table.insist && share_left < kInfinity)) {
        return {selector.take_winner(), share_left};
    }
    return {};
}

}  // namespace

std::size_t SketchFormat::footprint() const {
    Writer writer;
    save_mapping(*mapping, writer);
    return writer.bytes().size();
}

std::size_t sample_size_for(double rows) {
    return std::clamp(static_cast<std::size_t>(rows / kRowsPerSampledRow), kSmallestSample,
                      kLargestSample);
}

SketchFormat format_for_functions() {
    return {no_mapping(), true};
}

SketchFormat choose_format(const Metric& metric, const Sample& sample, const TableProfile& table) {
    Choice choice;
    try {
        choice = choose_mapping(metric, sample, table);
    } catch (const Error&) {
        // Two rows are too far apart to be measured, which no statement has asked for.
    }
    const bool slow = choice.share_left * table.row_cost > kSlowRow;
    return {std::move(choice.mapping), slow};
}

}  // namespace metricidx::dcache
