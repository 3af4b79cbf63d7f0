// One less the insertions and deletions as a share of both strings' lengths. What these leave is a
// longest common subsequence, whose kernel is that of Crochemore and others (2001).
#include <bit>

#include "core/metric/stripes.hpp"
#include "core/metric/text_score.hpp"

namespace metricidx {
namespace {

class RatioQuery : public TextQuery {
public:
    using TextQuery::TextQuery;

    double token_bound(unsigned surplus, unsigned deficit) const final {
        return value_of(shared(deficit), shared(deficit) + surplus);
    }

    // There are at least as many insertions and deletions as edits, and each makes the object at
    // most one character longer than the centre.
    double bound_at(double distance) const final {
        const double edits = edits_at(distance);
        return negated_similarity(edits, static_cast<double>(2 * length()) + edits);
    }

protected:
    double value_of(std::size_t common, std::size_t object_length) const {
        const std::size_t both = length() + object_length;
        return negated_similarity(static_cast<double>(both - 2 * common),
                                  static_cast<double>(both));
    }
};

class ShortRatioQuery final : public RatioQuery {
public:
    ShortRatioQuery(const Charset& charset, Bytes text)
        : RatioQuery(charset, text), pattern_(charset, text) {}

    double distance(Bytes object, double /*cutoff*/) override {
        std::uint64_t flat = ~std::uint64_t{0};  // rows that add nothing to the subsequence
        const std::size_t columns = pattern_.for_each_column(object, [&](std::uint64_t matches) {
            flat = (flat + (flat & matches)) | (flat & ~matches);
        });
        return value_of(std::popcount(~flat), columns);
    }

private:
    ShortPattern pattern_;
};

class LongRatioQuery final : public RatioQuery {
public:
    LongRatioQuery(const Charset& charset, Bytes text)
        : RatioQuery(charset, text), pattern_(charset, text) {}

    double distance(Bytes object, double cutoff) override {
        Symbols rows = pattern_.symbols();
        Symbols columns = pattern_.symbols_of(object);
        const std::size_t object_length = columns.size();
        const std::size_t both = length() + object_length;
        const std::size_t band =
            edits_within(edits_for_similarity(cutoff, static_cast<double>(both)));
        if (const double best = value_of(std::min(length(), object_length), object_length);
            best > cutoff) {
            return best;
        }
        trim_common_ends(rows, columns);
        const std::size_t common = length() - rows.size() + common_within(rows, columns, band);
        return negated_similarity(static_cast<double>(std::min(both - 2 * common, band)),
                                  static_cast<double>(both));
    }

private:
    // Counts only matches within `band` of the diagonal, which an alignment of that many insertions
    // and deletions never leaves. A column with no match passes its carry down unchanged.
    std::size_t common_within(Symbols rows, Symbols columns, std::size_t band) {
        require_few_cells(rows.size(), columns.size(), band);
        carries_.assign(columns.size(), 0);
        std::size_t common = 0;
        stripes_.for_each(rows, pattern_.alphabet(), [&](const Stripes::Stripe& stripe) {
            std::uint64_t flat = ~std::uint64_t{0};
            const std::size_t end = stripe.end_column(band, columns.size());
            for (std::size_t j = stripe.first_column(band); j < end; ++j) {
                const std::uint64_t matches = stripe.matches[columns[j]];
                const std::uint64_t partial = flat + (flat & matches);
                const std::uint64_t sum = partial + carries_[j];
                carries_[j] = partial < flat || sum < partial ? 1 : 0;
                flat = sum | (flat & ~matches);
            }
            common += std::popcount(~flat);
        });
        return common;
    }

    LongPattern pattern_;
    Stripes stripes_;
    Buffer carries_;  // from the last finished stripe, for each column
};

class Ratio final : public TextScore {
public:
    explicit Ratio(const Charset& charset) : TextScore(similarity_named("ratio"), charset) {}

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return prepare_by_length<ShortRatioQuery, LongRatioQuery>(object);
    }

    // A substitution counts as two insertions and deletions, and other edits as one.
    double typical_radius(double value, double size) const override {
        constexpr double kPerEdit = 1.5;
        return (1 + value) * 2 * size / kPerEdit;
    }

    double looseness() const override { return 2; }
};

}  // namespace

std::unique_ptr<Metric> make_ratio(const Charset& charset) {
    return std::make_unique<Ratio>(charset);
}

}  // namespace metricidx
