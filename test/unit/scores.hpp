// Every score, each with a naive function to compare with.
#pragma once

#include "spaces.hpp"

namespace metricidx::test {

struct ScoreCase {
    std::string name;
    std::vector<std::string> spaces;  // of its base metric, in which it is tested
    std::function<std::unique_ptr<Metric>()> make;
    std::function<double(const Item&, const Item&)> naive;  // with the row first
};

inline std::ostream& operator<<(std::ostream& out, const ScoreCase& score) {
    return out << score.name;
}

const std::vector<ScoreCase>& score_cases();

// The spaces in which any score is tested, and the scores of one.
std::vector<Space> spaces_with_scores();
std::vector<std::unique_ptr<Metric>> scores_of(const Space& space);

}  // namespace metricidx::test
