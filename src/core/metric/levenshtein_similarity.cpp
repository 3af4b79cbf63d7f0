// One less the edits as a share of the longer string's length.
#include "core/metric/text_score.hpp"

namespace metricidx {
namespace {

class EditShareQuery final : public TextQuery {
public:
    EditShareQuery(const Charset& charset, Bytes text, const Metric& edits)
        : TextQuery(charset, text), charset_(charset), edits_(edits.prepare(text)) {}

    double distance(Bytes object, double cutoff) override {
        const auto longer = static_cast<double>(std::max(length(), charset_.length(object)));
        return negated_similarity(edits_->distance(object, edits_for_similarity(cutoff, longer)),
                                  longer);
    }

    double token_bound(unsigned surplus, unsigned deficit) const override {
        const std::size_t longer = std::max(length(), shared(deficit) + surplus);
        return negated_similarity(static_cast<double>(longer - shared(deficit)),
                                  static_cast<double>(longer));
    }

    // An edit makes the object at most one character longer than the centre.
    double bound_at(double distance) const override {
        const double edits = edits_at(distance);
        return negated_similarity(edits, static_cast<double>(length()) + edits);
    }

private:
    const Charset& charset_;
    std::unique_ptr<Query> edits_;
};

class LevenshteinSimilarity final : public TextScore {
public:
    explicit LevenshteinSimilarity(const Charset& charset)
        : TextScore(similarity_named("levenshtein_similarity"), charset) {}

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return std::make_unique<EditShareQuery>(characters(), object, base());
    }

    double typical_radius(double value, double size) const override { return (1 + value) * size; }

    // At a similarity of two thirds.
    double looseness() const override { return 1.5; }
};

}  // namespace

std::unique_ptr<Metric> make_levenshtein_similarity(const Charset& charset) {
    return std::make_unique<LevenshteinSimilarity>(charset);
}

}  // namespace metricidx
