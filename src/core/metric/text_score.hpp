// What the scores on text share. Their base is the edit distance, whose tokens are characters.
#pragma once

#include <cmath>

#include "core/metric/catalogue.hpp"
#include "core/metric/pattern.hpp"
#include "core/metric/score.hpp"

namespace metricidx {

class TextScore : public Score {
public:
    TextScore(Traits traits, const Charset& charset, std::unique_ptr<Metric> reversed = nullptr)
        : Score(std::move(traits), make_levenshtein(charset), std::move(reversed)),
          charset_(charset) {}

protected:
    const Charset& characters() const { return charset_; }

    // Makes whichever of two queries suits the centre's length.
    template <typename Short, typename Long>
    std::unique_ptr<Query> prepare_by_length(Bytes centre) const {
        if (ShortPattern::fits(charset_, centre)) {
            return std::make_unique<Short>(charset_, centre);
        }
        return std::make_unique<Long>(charset_, centre);
    }

private:
    Charset charset_;
};

class TextQuery : public Query {
public:
    TextQuery(const Charset& charset, Bytes centre) : length_(charset.length(centre)) {}

    // No two strings are farther apart than the longer is long. So an object that is more edits
    // away than the centre has characters is longer than that by the difference.
    double bound_at(double distance) const override {
        const double longer_by = std::ceil(distance) - static_cast<double>(length_);
        constexpr double kMost = std::numeric_limits<int>::max();
        return token_bound(static_cast<unsigned>(std::clamp(longer_by, 0.0, kMost)), 0);
    }

protected:
    // Of the centre, in characters.
    std::size_t length() const { return length_; }

    // The most characters that an object can share with the centre.
    std::size_t shared(unsigned deficit) const {
        return length_ - std::min<std::size_t>(deficit, length_);
    }

    // The whole edits that a lower bound proves, kept finite.
    static double edits_at(double distance) {
        return static_cast<double>(edits_within(std::ceil(distance)));
    }

private:
    std::size_t length_;
};

// A swap of neighbours changes no count of characters, and saves at most one edit in two.
class SwapQuery : public TextQuery {
public:
    using TextQuery::TextQuery;

    static constexpr double kEditsPerSwap = 2;

    double token_bound(unsigned surplus, unsigned deficit) const final {
        return std::max(surplus, deficit);
    }

    double bound_at(double distance) const final {
        return std::max(std::ceil(edits_at(distance) / kEditsPerSwap),
                        TextQuery::bound_at(distance));
    }
};

// The similarity of strings that differ by `edits` of a possible `most`, negated. One division of
// exact counts is monotonic in their true ratio, so bounds need no slack.
inline double negated_similarity(double edits, double most) {
    return most == 0 ? -1 : -(1 - edits / most);
}

// A number of edits beyond which that is above `cutoff`.
inline double edits_for_similarity(double cutoff, double most) {
    return std::floor((1 + std::min(cutoff, 0.0)) * most) + 1;
}

}  // namespace metricidx
