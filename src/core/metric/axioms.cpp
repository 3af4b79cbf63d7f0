// Random triples expose a function that is far from a metric. One that is nearly a metric breaks
// the triangle inequality only in flat triangles, so groups of near neighbours are tested too, each
// together with a few far rows, which stand for an index's pivots.
#include "core/metric/axioms.hpp"

#include <algorithm>
#include <cmath>

#include "core/metric/lookalike.hpp"
#include "core/metric/small_edits.hpp"

namespace metricidx {
namespace {

// Nanoseconds for the random triples, and as much again for each kind of group.
constexpr double kTimeBudget = 2e8;

// The budget decides the number of random rows, whose pairs are all measured, and of groups, within
// these limits. A group's neighbours are the nearest of some candidates.
constexpr double kFewestRandomRows = 12;
constexpr double kMostRandomRows = 48;
constexpr double kFewestGroups = 4;
constexpr double kMostGroups = 16;
constexpr std::size_t kNeighboursPerGroup = 4;
constexpr std::size_t kPivotsPerGroup = 4;
constexpr std::size_t kNeighbourCandidates = 128;
constexpr double kDistancesPerGroup = 200;

// A distance from a row to itself is rounding up to this share of the largest distance.
constexpr double kMostSelfDistance = 0.01;

// A breach is rounding up to this share of the median distance, or up to this many self-distances:
// a triangle has three sides, each of which can be out by as much.
constexpr double kMostRounding = 1e-4;
constexpr double kSelfDistancesPerBreach = 4;

// A sample shows less noise than the whole table holds, and bounds add it up along a path.
constexpr double kNoiseMargin = 8;

// Whether a sample of strings holds one of the rare breaches of a nearly metric function is chance,
// and chance must not decide whether a dump can be restored. So strings are refused only for this
// share of their triples.
constexpr double kCommonBreaches = 0.005;

constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();

enum class Rule { SelfDistance, Symmetry, TriangleInequality };

// The distances within a group of objects. Where the function failed they are kUnknown, with which
// every comparison is false.
using Distances = std::vector<std::vector<double>>;

Error breach_of(Rule rule, const Metric& metric, const std::string& other_hint = {}) {
    struct Text {
        const char* rule;
        const char* detail;
        const char* hint;
    };
    static constexpr Text kTexts[] = {
        {"the rule of zero self-distance", "The distance from a value to itself is not zero.",
         "If the function returns a similarity, turn it into a distance."},
        {"symmetry", "The distance between two values depends on their order.", ""},
        {"the triangle inequality", "Two values are farther apart than the way through a third.",
         "Squared Euclidean distance and cosine distance are not metrics. Take the square root, or "
         "the angle: they rank rows in the same order."}};
    const Text& text = kTexts[static_cast<std::size_t>(rule)];
    return {ErrorCode::NotMetric,
            "\"" + metric.traits().name + "\" is not a metric: it breaks " + text.rule, text.detail,
            other_hint.empty() ? text.hint : other_hint};
}

class AxiomTest {
public:
    AxiomTest(const Metric& metric, std::span<const Buffer> objects, Strictness strictness)
        : metric_(metric), objects_(objects), refusing_(strictness == Strictness::Refuse) {}

    Verdict run() {
        test_random_rows();
        refusing_ = false;
        const auto groups = static_cast<std::size_t>(
            std::clamp(kTimeBudget / cost() / kDistancesPerGroup, kFewestGroups, kMostGroups));
        for (std::size_t group = 0; group < groups && !breach_; ++group) {
            test_groups_around(objects_[group % objects_.size()]);
        }
        if (breach_) {
            return {kNoPruning, true, breach_};
        }
        const double unseen = metric_.traits().integral ? 0 : metric_.traits().tolerance * median_;
        return {std::max(kNoiseMargin * worst_, unseen), complete_, std::nullopt};
    }

private:
    double cost() const { return metric_.cost(objects_.front().size(), objects_.front().size()); }

    double distance(Query& query, Bytes object) const {
        poll_interrupts();
        return refusing_ ? measure(query, object) : query.try_measure(object).value_or(kUnknown);
    }

    Distances distances_within(const std::vector<Bytes>& group) const {
        Distances matrix;
        for (const Bytes centre : group) {
            const auto query = metric_.prepare(centre);
            std::vector<double>& row = matrix.emplace_back();
            for (const Bytes other : group) {
                row.push_back(distance(*query, other));
            }
        }
        return matrix;
    }

    // The `count` candidates nearest to `centre`, other than copies of it.
    std::vector<Bytes> nearest(Bytes centre, std::span<const Buffer> candidates,
                               std::size_t count) const {
        const auto query = metric_.prepare(centre);
        std::vector<std::pair<double, const Buffer*>> order;
        for (const Buffer& candidate : candidates) {
            const double found = distance(*query, candidate);
            if (!std::isnan(found) && !std::ranges::equal(candidate, centre)) {
                order.emplace_back(found, &candidate);
            }
        }
        std::ranges::sort(order);
        std::vector<Bytes> chosen;
        for (std::size_t i = 0; i < std::min(count, order.size()); ++i) {
            chosen.emplace_back(*order[i].second);
        }
        return chosen;
    }

    // Two thirds of the rows are random, and the rest are near the first.
    void test_random_rows() {
        const Buffer& first = objects_.front();
        distance(*metric_.prepare(first), first);  // a user's metric learns its cost from calls
        const auto wanted = static_cast<std::size_t>(
            std::clamp(std::sqrt(kTimeBudget / cost()), kFewestRandomRows, kMostRandomRows));
        const auto random = objects_.first(std::min(objects_.size(), wanted * 2 / 3));
        const auto rest = objects_.first(std::min(objects_.size(), wanted * 8));
        std::vector<Bytes> group(random.begin(), random.end());
        for (const Bytes near : nearest(first, rest.subspan(group.size()), wanted - group.size())) {
            group.push_back(near);
        }
        const Distances matrix = distances_within(group);
        learn_scale(matrix);
        const bool varied = std::ranges::any_of(
            group, [&](Bytes object) { return !std::ranges::equal(object, first); });
        if (varied && least_self_distance(matrix) > 0 &&
            self_distance_ > kMostSelfDistance * largest_) {
            note_breach(Rule::SelfDistance);
        }
        test_rules(group, matrix);
    }

    void test_groups_around(const Buffer& centre) {
        const auto candidates = objects_.last(std::min(objects_.size(), kNeighbourCandidates));
        std::vector<Bytes> neighbours = nearest(centre, candidates, kNeighboursPerGroup);
        neighbours.emplace_back(centre);
        test_with_pivots(neighbours);
        if (const Charset* charset = metric_.charset()) {
            const std::vector<Buffer> edits = small_edits(*charset, centre, any_row(), random_);
            test_with_pivots({edits.begin(), edits.end()});
        }
    }

    Bytes any_row() { return objects_[random_.below(objects_.size())]; }

    void test_with_pivots(std::vector<Bytes> group) {
        for (std::size_t i = 0; i < kPivotsPerGroup; ++i) {
            group.push_back(any_row());
        }
        test_rules(group, distances_within(group));
    }

    void learn_scale(const Distances& matrix) {
        std::vector<double> positive;
        complete_ = false;
        for (std::size_t a = 0; a < matrix.size(); ++a) {
            complete_ |= !std::isnan(matrix[a][a]);
            self_distance_ = std::fmax(self_distance_, matrix[a][a]);
            std::ranges::copy_if(matrix[a], std::back_inserter(positive),
                                 [](double found) { return found > 0; });
        }
        std::ranges::sort(positive);
        if (!positive.empty()) {
            median_ = positive[positive.size() / 2];
            largest_ = positive.back();
        }
    }

    static double least_self_distance(const Distances& matrix) {
        double least = kInfinity;
        for (std::size_t a = 0; a < matrix.size(); ++a) {
            least = std::fmin(least, matrix[a][a]);
        }
        return least;
    }

    // Whether `side` exceeds `most` by more than noise. A smaller excess is noted as noise.
    bool exceeds(double side, double most) {
        const double excess = side - most - Triangle(metric_.traits()).slack(most) / 2;
        if (excess > std::max(kMostRounding * median_, kSelfDistancesPerBreach * self_distance_)) {
            return true;
        }
        worst_ = std::fmax(worst_, excess);
        return false;
    }

    void test_rules(std::span<const Bytes> group, const Distances& d) {
        const std::size_t count = d.size();
        for (std::size_t a = 0; a < count; ++a) {
            self_distance_ = std::fmax(self_distance_, d[a][a]);
        }
        worst_ = std::max(worst_, self_distance_);
        std::size_t breaches = 0;
        for (std::size_t a = 0; a < count; ++a) {
            for (std::size_t b = 0; b < count; ++b) {
                if (exceeds(d[a][b], d[b][a])) {
                    note_breach(Rule::Symmetry);
                }
                for (std::size_t via = 0; via < count; ++via) {
                    if (exceeds(d[a][b], d[a][via] + d[via][b])) {
                        ++breaches;
                    }
                }
            }
        }
        if (breaches > 0) {
            const double share = static_cast<double>(breaches) / std::pow(count, 3);
            if (metric_.charset() != nullptr && share < kCommonBreaches) {
                refusing_ = false;
            }
            note_breach(Rule::TriangleInequality, hint_for_strings(group, d));
        }
    }

    // Empty unless the function takes strings.
    std::string hint_for_strings(std::span<const Bytes> group, const Distances& distances) const {
        const Charset* const charset = metric_.charset();
        if (charset == nullptr) {
            return {};
        }
        if (const std::optional<const char*> function =
                find_lookalike(*charset, group, distances)) {
            return std::string("Use the built-in ") + *function +
                   "(), which the default index on text serves.";
        }
        return "The default index on text serves metric_osa(), metric_levenshtein_similarity(), "
               "metric_ratio() and metric_jaro_winkler().";
    }

    void note_breach(Rule rule, const std::string& hint = {}) {
        if (refusing_) {
            throw breach_of(rule, metric_, hint);
        }
        if (!breach_) {
            breach_ = breach_of(rule, metric_,
                                "Answers stay exact, as every search measures all rows. " +
                                    (hint.empty() ? "For speed, index a true metric." : hint));
        }
    }

    const Metric& metric_;
    std::span<const Buffer> objects_;
    bool refusing_;  // whether a breach or a failing call raises an error, at this stage
    Random random_;
    double median_ = 0;
    double largest_ = 0;
    double self_distance_ = 0;  // the largest
    double worst_ = 0;          // of the breaches that count as noise
    bool complete_ = false;
    std::optional<Error> breach_;
};

}  // namespace

Verdict test_axioms(const Metric& metric, std::span<const Buffer> objects, Strictness strictness) {
    return objects.empty() ? Verdict() : AxiomTest(metric, objects, strictness).run();
}

}  // namespace metricidx
