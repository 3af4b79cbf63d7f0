// The fewest edits from what was typed to any prefix of a value: the least cell in the last row of
// their edit matrix, whose rows are the typed characters.
#include "core/metric/myers.hpp"
#include "core/metric/stripes.hpp"
#include "core/metric/text_score.hpp"

namespace metricidx {
namespace {

// Which argument the centre is.
enum class Centre { Typed, Value };

// So many edits more than a threshold take in about as many whole strings as it does prefixes.
constexpr double kEditsForCompletions = 2;

// The kernel for any length, within a band around the diagonal.
class BandedPrefix {
public:
    // The distance if at most `cutoff`, else a lower bound above it.
    double distance(Symbols value, Symbols typed, std::size_t alphabet, double cutoff) {
        // The empty prefix is as many edits away as were typed.
        const std::int64_t most = std::min(edits_within(cutoff), std::ssize(typed));
        const std::size_t band = most;
        if (value.size() + band < typed.size()) {
            return static_cast<double>(typed.size() - value.size());
        }
        value = value.first(std::min(value.size(), typed.size() + band));
        require_few_cells(typed.size(), value.size(), band);
        steps_.assign(value.size(), 1);
        std::size_t first = 0;
        std::int64_t score = 0;  // of the last finished row, before column `first`
        stripes_.for_each(typed, alphabet, [&](const Stripes::Stripe& stripe) {
            for (; first < stripe.first_column(band); ++first) {
                score += steps_[first];
            }
            const std::size_t last_row = stripe.height - 1;
            MyersWord word;
            for (std::size_t j = first; j < stripe.end_column(band, value.size()); ++j) {
                const MyersWord::Step step = word.advance(
                    stripe.matches[value[j]], {steps_[j] > 0 ? 1U : 0U, steps_[j] < 0 ? 1U : 0U});
                steps_[j] = static_cast<std::int8_t>((step.up >> last_row & 1U) -
                                                     (step.down >> last_row & 1U));
            }
            score += static_cast<std::int64_t>(stripe.height);
        });
        std::int64_t least = score;
        for (; first < value.size(); ++first) {
            score += steps_[first];
            least = std::min(least, score);
        }
        return static_cast<double>(std::min(least, most + 1));
    }

private:
    Stripes stripes_;
    std::vector<std::int8_t> steps_;  // along the last finished row
};

// Each typed character that the whole value lacks takes an edit.
class ShortTypedQuery final : public TextQuery {
public:
    ShortTypedQuery(const Charset& charset, Bytes typed)
        : TextQuery(charset, typed), pattern_(charset, typed) {}

    double distance(Bytes value, double /*cutoff*/) override {
        if (length() == 0) {
            return 0;
        }
        // A prefix of twice the typed length is no nearer than the empty one. A character that is
        // cut short here lies beyond that.
        value = value.first(std::min(value.size(), 2 * length() * kMostCharacterBytes));
        const std::size_t last_row = length() - 1;
        MyersWord word;
        std::uint64_t score = length();
        std::uint64_t least = score;
        pattern_.for_each_column(value, [&](std::uint64_t matches) {
            const MyersWord::Step step = word.advance(matches, {1, 0});
            score += (step.up >> last_row & 1U) - (step.down >> last_row & 1U);
            least = std::min(least, score);
        });
        return static_cast<double>(least);
    }

    double token_bound(unsigned /*surplus*/, unsigned deficit) const override { return deficit; }

private:
    ShortPattern pattern_;
};

template <Centre Which>
class AnyPrefixQuery final : public TextQuery {
public:
    AnyPrefixQuery(const Charset& charset, Bytes centre)
        : TextQuery(charset, centre), pattern_(charset, centre) {}

    double distance(Bytes object, double cutoff) override {
        Symbols value = pattern_.symbols_of(object);
        Symbols typed = pattern_.symbols();
        if (Which == Centre::Value) {
            std::swap(value, typed);
        }
        return kernel_.distance(value, typed, pattern_.alphabet(), cutoff);
    }

    double token_bound(unsigned surplus, unsigned deficit) const override {
        return Which == Centre::Typed ? deficit : surplus;
    }

private:
    LongPattern pattern_;
    BandedPrefix kernel_;
};

class Prefix final : public TextScore {
public:
    Prefix(const Charset& charset, Centre centre, std::unique_ptr<Metric> reversed)
        : TextScore({.name = "prefix",
                     .integral = true,
                     .identity = centre == Centre::Typed ? "" : "prefix reversed"},
                    charset, std::move(reversed)),
          centre_(centre) {}

    std::unique_ptr<Query> prepare(Bytes object) const override {
        if (centre_ == Centre::Value) {
            return std::make_unique<AnyPrefixQuery<Centre::Value>>(characters(), object);
        }
        return prepare_by_length<ShortTypedQuery, AnyPrefixQuery<Centre::Typed>>(object);
    }

    double cost(std::size_t a, std::size_t b) const override {
        // Objects of more than one stripe poll for interrupts, and so must not count as quick.
        return centre_ == Centre::Typed ? base().cost(a, b) : base().cost(std::max(a, b), b);
    }

    double typical_radius(double value, double /*size*/) const override {
        return value + kEditsForCompletions;
    }

    double looseness() const override { return kInfinity; }

private:
    Centre centre_;
};

}  // namespace

std::unique_ptr<Metric> make_prefix(const Charset& charset) {
    return std::make_unique<Prefix>(charset, Centre::Typed,
                                    std::make_unique<Prefix>(charset, Centre::Value, nullptr));
}

}  // namespace metricidx
