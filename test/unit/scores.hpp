// Every score, each with a naive function to compare with.
#pragma once

#include "spaces.hpp"

namespace metricidx::test {

struct ScoreCase {
    std::string name;
    std::function<std::unique_ptr<Metric>()> make;
    std::function<double(const Item&, const Item&)> naive;  // with the row first
};

inline std::ostream& operator<<(std::ostream& out, const ScoreCase& score) {
    return out << score.name;
}

const std::vector<ScoreCase>& score_cases();

// All the scores of a metric.
std::vector<std::unique_ptr<Metric>> scores_of(const Metric& metric);

}  // namespace metricidx::test
