#include "scores.hpp"

#include <set>

#include "core/metric/kernels.hpp"

namespace metricidx::test {
namespace {

using Matrix = std::vector<std::vector<double>>;

struct Costs {
    double insertion = 1;
    double deletion = 1;
    double substitution = 1;
};

enum class Swaps { None, Adjacent, Any };

// The whole matrix of the costs of turning prefixes of `a` into prefixes of `b`. Any swap is with
// the last earlier copies of the two characters (Lowrance and Wagner 1975).
Matrix edit_matrix(const Item& a, const Item& b, Costs costs, Swaps swaps) {
    Matrix d(a.size() + 1, std::vector<double>(b.size() + 1));
    const auto last_copy = [](const Item& item, std::size_t end, double character) {
        while (end > 0 && item[end - 1] != character) {
            --end;
        }
        return end;
    };
    for (std::size_t i = 0; i <= a.size(); ++i) {
        for (std::size_t j = 0; j <= b.size(); ++j) {
            if (i == 0 || j == 0) {
                d[i][j] = static_cast<double>(i) * costs.deletion +
                          static_cast<double>(j) * costs.insertion;
                continue;
            }
            d[i][j] = std::min({d[i - 1][j] + costs.deletion, d[i][j - 1] + costs.insertion,
                                d[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : costs.substitution)});
            if (swaps == Swaps::None) {
                continue;
            }
            const std::size_t k = last_copy(a, i - 1, b[j - 1]);
            const std::size_t l = last_copy(b, j - 1, a[i - 1]);
            const std::size_t between = (i - k - 1) + (j - l - 1);
            if (k > 0 && l > 0 && (swaps == Swaps::Any || between == 0)) {
                d[i][j] = std::min(d[i][j], d[k - 1][l - 1] + 1 + static_cast<double>(between));
            }
        }
    }
    return d;
}

auto edits_with(Costs costs, Swaps swaps) {
    return
        [=](const Item& a, const Item& b) { return edit_matrix(a, b, costs, swaps).back().back(); };
}

double prefix(const Item& value, const Item& typed) {
    return std::ranges::min(edit_matrix(typed, value, {}, Swaps::None).back());
}

double levenshtein_similarity(const Item& a, const Item& b) {
    return 1 - edit_distance(a, b) / static_cast<double>(std::max({a.size(), b.size(), 1UL}));
}

double ratio(const Item& a, const Item& b) {
    return 1 - edits_with({1, 1, 2}, Swaps::None)(a, b) /
                   static_cast<double>(std::max(a.size() + b.size(), 1UL));
}

double jaro_winkler(const Item& a, const Item& b) {
    const std::int64_t window = std::max(std::max(std::ssize(a), std::ssize(b)) / 2 - 1, 0L);
    std::set<std::int64_t> taken;
    Item matched;
    for (std::int64_t i = 0; i < std::ssize(a); ++i) {
        for (std::int64_t j = 0; j < std::ssize(b); ++j) {
            if (std::abs(i - j) <= window && a[i] == b[j] && taken.insert(j).second) {
                matched.push_back(a[i]);
                break;
            }
        }
    }
    if (matched.empty()) {
        return a.empty() && b.empty() ? 1 : 0;
    }
    double misplaced = 0;
    for (std::size_t i = 0; const std::int64_t j : taken) {
        misplaced += matched[i++] != b[j] ? 1 : 0;
    }
    const auto m = static_cast<double>(matched.size());
    const double jaro = (m / static_cast<double>(a.size()) + m / static_cast<double>(b.size()) +
                         (m - std::floor(misplaced / 2)) / m) /
                        3;
    const auto common = static_cast<double>(std::ranges::mismatch(a, b).in1 - a.begin());
    return jaro > 0.7 ? jaro + std::min(common, 4.0) * 0.1 * (1 - jaro) : jaro;
}

double trigram_similarity(const Item& a, const Item& b) {
    std::set<double> either(a.begin(), a.end());
    const std::size_t sizes = either.size() + std::set(b.begin(), b.end()).size();
    either.insert(b.begin(), b.end());
    return sizes == 0
               ? 0
               : static_cast<float>(sizes - either.size()) / static_cast<float>(either.size());
}

double trigram_distance(const Item& a, const Item& b) {
    return static_cast<float>(1 - trigram_similarity(a, b));
}

using Naive = std::function<double(const Item&, const Item&)>;

std::vector<std::string> text_spaces() {
    return {"words", "odd_words"};
}

ScoreCase named(const char* name, Naive naive, std::vector<std::string> spaces = text_spaces()) {
    return {name, std::move(spaces), [name] { return make_metric(name, utf8_charset()); },
            std::move(naive)};
}

double cosine(const Item& a, const Item& b) {
    return 2 * std::pow(std::sin(space_named("angle").naive(a, b) / 2), 2);
}

// These stand in for pgvector, and sum in single precision.

template <typename Term>
double float_sum(const Item& a, const Item& b, Term term) {
    float sum = 0;
    for (std::size_t i = 0; i < a.size(); ++i) {
        sum += term(static_cast<float>(a[i]), static_cast<float>(b[i]));
    }
    return sum;
}

double float_l2(const Item& a, const Item& b) {
    return std::sqrt(float_sum(a, b, [](float x, float y) { return (x - y) * (x - y); }));
}

double float_l1(const Item& a, const Item& b) {
    return float_sum(a, b, [](float x, float y) { return std::abs(x - y); });
}

double float_product(const Item& a, const Item& b) {
    return float_sum(a, b, std::multiplies());
}

double float_negative_product(const Item& a, const Item& b) {
    return -float_product(a, b);
}

double float_cosine(const Item& a, const Item& b) {
    return 1 -
           std::clamp(float_product(a, b) / std::sqrt(float_product(a, a) * float_product(b, b)),
                      -1.0, 1.0);
}

ScoreCase called(const char* name, const Naive& naive, std::vector<std::string> spaces) {
    const auto call = [=](Bytes a, Bytes b) {
        const auto item = [](Bytes floats) {
            return Numbers{floats.data(), floats.size() / sizeof(float), false}.widened();
        };
        return naive(item(a), item(b));
    };
    return {name, std::move(spaces),
            [=] {
                return make_foreign_score(name, utf8_charset(), {call, {}});
            },
            [=](const Item& a, const Item& b) { return ordinal_of(naive(a, b)); }};
}

// Stands in for fuzzystrmatch. Beyond the cap its values are in no good order.
ScoreCase weighted(const char* name, Costs costs, std::int32_t cap) {
    const auto naive = [=](const Item& a, const Item& b) {
        const double cost = edits_with(costs, Swaps::None)(a, b);
        if (std::max(a.size(), b.size()) > 255) {
            const bool needs_no_call = costs.insertion == costs.deletion &&
                                       costs.deletion == costs.substitution && cost <= cap;
            return needs_no_call ? cost : kUndefined;
        }
        return cap >= 0 && cost > cap ? cap + 1 + static_cast<double>(a.size() % 3) : cost;
    };
    const auto call = [=](Bytes a, Bytes b) {
        Item items[2];
        utf8_charset().for_each(a, [&](Character character) { items[0].push_back(character); });
        utf8_charset().for_each(b, [&](Character character) { items[1].push_back(character); });
        return naive(items[0], items[1]);
    };
    const ForeignFunction function{
        call,
        {static_cast<std::int32_t>(costs.insertion), static_cast<std::int32_t>(costs.deletion),
         static_cast<std::int32_t>(costs.substitution), cap}};
    return {name, text_spaces(),
            [=] { return make_foreign_score("weighted_edits", utf8_charset(), function); }, naive};
}

}  // namespace

const std::vector<ScoreCase>& score_cases() {
    static const std::vector<ScoreCase> all{
        named("damerau", edits_with({}, Swaps::Any)),
        named("osa", edits_with({}, Swaps::Adjacent)),
        named("prefix", prefix),
        named("levenshtein_similarity", levenshtein_similarity),
        named("ratio", ratio),
        named("jaro_winkler", jaro_winkler),
        named("trigram_similarity", trigram_similarity, {"trigram_sets"}),
        named("trigram_distance", trigram_distance, {"trigram_sets"}),
        named("cosine", cosine, {"angle", "angle_narrow"}),
        called("float_l2", float_l2, {"l2_embeddings", "l2_any_float", "l2_far"}),
        called("float_l1", float_l1, {"l1"}),
        called("float_cosine", float_cosine, {"cosines", "cosines_any_float"}),
        called("float_product", float_product, {"products", "products_any_float"}),
        called("float_negative_product", float_negative_product,
               {"products", "products_any_float"}),
        weighted("capped", {}, 2),
        weighted("costs", {1, 3, 2}, -1),
        weighted("capped_costs", {4, 1, 7}, 9),
        weighted("free_insertions", {0, 2, 1}, -1),
        weighted("negative_costs", {1, -1, 1}, -1),
    };
    return all;
}

std::vector<std::unique_ptr<Metric>> scores_of(const Space& space) {
    std::vector<std::unique_ptr<Metric>> scores;
    for (const ScoreCase& score : score_cases()) {
        if (std::ranges::count(score.spaces, space.name) > 0) {
            scores.push_back(score.make());
        }
    }
    return scores;
}

std::vector<Space> spaces_with_scores() {
    std::vector<Space> found;
    std::ranges::copy_if(spaces(), std::back_inserter(found),
                         [](const Space& space) { return !scores_of(space).empty(); });
    return found;
}

}  // namespace metricidx::test
