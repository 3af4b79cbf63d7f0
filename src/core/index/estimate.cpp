#include "core/index/estimate.hpp"

namespace metricidx {
namespace {

// Nanoseconds to bound a page's entries, and to queue a row that is measured or returned.
constexpr double kPageCost = 900;
constexpr double kRowCost = 40;

// Between rungs everything follows a power of the size, or from a size of 0 a straight line.
Rung interpolate(const Ladder& ladder, double size) {
    const auto rungs = std::span(ladder.rungs).first(std::min(ladder.count, ladder.rungs.size()));
    const auto above = std::ranges::find_if(rungs, [&](const Rung& r) { return r.size >= size; });
    if (above == rungs.begin() || above == rungs.end()) {
        return above == rungs.begin() ? ladder.rungs.front() : rungs.back();
    }
    const Rung& below = *(above - 1);
    const double part = below.size > 0
                            ? std::log(size / below.size) / std::log(above->size / below.size)
                            : size / above->size;
    const auto between = [&](float Rung::*field) {
        const double low = std::max(below.*field, 0.1F);
        return static_cast<float>(low * std::pow(std::max((*above).*field, 0.1F) / low, part));
    };
    return {size, between(&Rung::rows), between(&Rung::distances), between(&Rung::pages), 0};
}

// The last rung stands for the whole index. A rung that reads little of it grows more slowly.
Estimate scale(const Calibration& trial, const Ladder& ladder, double size, double growth) {
    const Rung rung = interpolate(ladder, size);
    const double share = std::min(rung.distances / trial.entries, 1.0);
    const double least = &ladder == &trial.nearest ? 0.4 : 0.8;
    const double factor = std::pow(growth, least + (1 - least) * std::sqrt(share));
    return {std::min(rung.rows / trial.entries, 1.0), rung.distances * factor, rung.pages * factor};
}

}  // namespace

Estimate estimate(const Index& index, const Question& question) {
    const Calibration trial = Meta::read(index.store).calibration;
    const double rows = std::max(question.rows, 1.0);
    Estimate found{question.range && question.range->min <= 0 ? 0.01 : 1, rows, question.pages};
    if (trial.entries >= 1) {
        const double growth = rows / trial.entries;
        Interval range = question.range.value_or(Interval());
        const bool whole = index.metric.traits().integral;
        const double below = whole ? std::ceil(range.min) - 1 : range.min;
        range.max = std::isnan(range.max) ? trial.within.rungs[2].size
                    : whole               ? std::floor(range.max)
                                          : range.max;
        found = scale(trial, trial.within, range.max, growth);
        found.selectivity -= range.min > 0 ? scale(trial, trial.within, below, 1).selectivity : 0;
        found.selectivity = question.range ? std::max(found.selectivity, 0.5 / rows) : 1;
        if (question.wanted < found.selectivity * rows) {
            const double skipped =
                range.min > 0 ? scale(trial, trial.within, below, 1).selectivity : 0;
            const Estimate first =
                scale(trial, trial.nearest, question.wanted + skipped * rows, growth);
            found.distances = std::min(found.distances, first.distances);
            found.pages = std::min(found.pages, first.pages);
        }
    }
    const double cost = trial.entries >= 1 ? trial.distance_cost : index.metric.cost(32, 32);
    found.nanoseconds = found.distances * (cost + kRowCost) + found.pages * kPageCost;
    return found;
}

}  // namespace metricidx
