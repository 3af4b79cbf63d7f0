#include "core/metric/lookalike.hpp"

#include "core/metric/catalogue.hpp"

namespace metricidx {
namespace {

// Allows for a function that computes in single precision.
constexpr double kSameValue = 1e-6;

bool gives(const Metric& score, std::span<const Bytes> strings,
           const std::vector<std::vector<double>>& distances) {
    for (std::size_t i = 0; i < strings.size(); ++i) {
        const auto query = score.prepare(strings[i]);
        for (std::size_t j = 0; j < strings.size(); ++j) {
            poll_interrupts();
            const double value = query->distance(strings[j], kInfinity);
            const double as_distance = score.traits().negated ? 1 + value : value;
            if (std::abs(as_distance - distances[i][j]) > kSameValue) {
                return false;
            }
        }
    }
    return true;
}

}  // namespace

std::optional<const char*> find_lookalike(const Charset& charset, std::span<const Bytes> strings,
                                          const std::vector<std::vector<double>>& distances) {
    static constexpr std::pair<const char*, const char*> kScores[] = {
#define SCORE(name, base, function, ...) {#name, function},
#include "core/metric/catalogue.def"
    };
    for (const auto& [name, function] : kScores) {
        const std::unique_ptr<Metric> score = make_metric(name, charset);
        if (score->base().traits().name == "levenshtein" && gives(*score, strings, distances)) {
            return function;
        }
    }
    return std::nullopt;
}

}  // namespace metricidx
