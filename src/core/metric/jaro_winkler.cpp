// The Jaro-Winkler similarity. Each character of one string matches the first unmatched copy in the
// other that lies within a window. That pairs the same places whichever string leads.
#include <bit>
#include <utility>

#include "core/metric/text_score.hpp"

namespace metricidx {
namespace {

// Winkler's bonus: for each of the first characters that agree, if Jaro's similarity is above this.
constexpr double kPrefixWeight = 0.1;
constexpr std::size_t kLongestPrefix = 4;
constexpr double kBonusThreshold = 0.7;

// The bonus is not monotonic to the last bit.
constexpr double kBoundSlack = 1e-14;

struct JaroCounts {
    std::size_t matches = 0;
    std::size_t out_of_order = 0;  // of the matches
    std::size_t prefix = 0;
};

std::size_t window_for(std::size_t a, std::size_t b) {
    return std::max<std::size_t>(std::max(a, b) / 2, 1) - 1;
}

class JaroQuery : public TextQuery {
public:
    using TextQuery::TextQuery;

    double token_bound(unsigned surplus, unsigned deficit) const final {
        const std::size_t most = shared(deficit);
        const double value = value_of({most, 0, most}, most + surplus);
        // With no match the value is exact, which lets a search stop among rows that all have 0.
        return most == 0 ? value : value - kBoundSlack;
    }

protected:
    double value_of(const JaroCounts& counts, std::size_t object_length) const {
        if (counts.matches == 0) {
            return length() + object_length == 0 ? -1 : -0.0;
        }
        const auto matches = static_cast<double>(counts.matches);
        const std::size_t transpositions = counts.out_of_order / 2;
        double similarity = (matches / static_cast<double>(length()) +
                             matches / static_cast<double>(object_length) +
                             (matches - static_cast<double>(transpositions)) / matches) /
                            3;
        if (similarity > kBonusThreshold) {
            const auto prefix = static_cast<double>(std::min(counts.prefix, kLongestPrefix));
            similarity += prefix * kPrefixWeight * (1 - similarity);
        }
        return -similarity;
    }
};

class ShortJaroQuery final : public JaroQuery {
public:
    ShortJaroQuery(const Charset& charset, Bytes text)
        : JaroQuery(charset, text), pattern_(charset, text) {}

    double distance(Bytes object, double /*cutoff*/) override {
        const std::size_t object_length = pattern_.charset().length(object);
        const std::size_t reach = window_for(length(), object_length);
        std::uint64_t window = low_bits(reach + 1);
        std::uint64_t matched = 0;
        std::uint64_t agreeing = 0;  // places at which both strings have the same character
        std::size_t column = 0;
        JaroCounts counts;
        // For each of the object's matched characters, the places at which the pattern has it.
        std::array<std::uint64_t, kWordBits + 1> places;
        pattern_.for_each_column(object, [&](std::uint64_t matches) {
            const std::uint64_t free = matches & window & ~matched;
            matched |= free & (0 - free);
            places[counts.matches] = matches;
            counts.matches += free != 0 ? 1 : 0;
            agreeing |= column < kLongestPrefix ? matches & std::uint64_t{1} << column : 0;
            window = window << 1U | (column < reach ? 1U : 0U);
            ++column;
        });
        for (std::size_t i = 0; matched != 0; ++i, matched &= matched - 1) {
            counts.out_of_order += (places[i] & matched & (0 - matched)) == 0 ? 1 : 0;
        }
        counts.prefix = std::countr_one(agreeing);
        return value_of(counts, object_length);
    }

private:
    ShortPattern pattern_;
};

// Linear in time: the places of each symbol are a queue, and the window only moves forward.
class LongJaroQuery final : public JaroQuery {
public:
    LongJaroQuery(const Charset& charset, Bytes text)
        : JaroQuery(charset, text),
          pattern_(charset, text),
          first_places_(pattern_.alphabet(), kNoPlace),
          later_places_(length()) {
        for (auto place = static_cast<Place>(length()); place-- > 0;) {
            later_places_[place] = std::exchange(first_places_[pattern_.symbols()[place]], place);
        }
    }

    double distance(Bytes object, double /*cutoff*/) override {
        const Symbols ours = pattern_.symbols();
        const Symbols theirs = pattern_.symbols_of(object);
        const std::size_t reach = window_for(ours.size(), theirs.size());
        queues_ = first_places_;
        matched_.assign(ours.size(), false);
        in_their_order_.clear();
        for (std::size_t column = 0; column < theirs.size(); ++column) {
            Place& place = queues_[theirs[column]];
            while (place + reach < column) {
                place = later_places_[place];
            }
            if (place <= column + reach) {
                matched_[place] = true;
                in_their_order_.push_back(theirs[column]);
                place = later_places_[place];
            }
        }
        JaroCounts counts;
        for (std::size_t place = 0; place < ours.size(); ++place) {
            if (matched_[place]) {
                counts.out_of_order += ours[place] != in_their_order_[counts.matches] ? 1 : 0;
                ++counts.matches;
            }
        }
        counts.prefix = std::ranges::mismatch(ours, theirs).in1 - ours.begin();
        return value_of(counts, theirs.size());
    }

private:
    using Place = std::uint32_t;

    // Beyond every window, as no value has 2^30 bytes.
    static constexpr Place kNoPlace = std::numeric_limits<Place>::max();

    LongPattern pattern_;
    std::vector<Place> first_places_;  // of each symbol
    std::vector<Place> later_places_;  // for each place, the next that has its symbol
    std::vector<Place> queues_;
    std::vector<bool> matched_;
    std::vector<Symbol> in_their_order_;
};

class JaroWinkler final : public TextScore {
public:
    explicit JaroWinkler(const Charset& charset)
        : TextScore(similarity_named("jaro_winkler"), charset) {}

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return prepare_by_length<ShortJaroQuery, LongJaroQuery>(object);
    }

    double cost(std::size_t a, std::size_t b) const override {
        const auto size = static_cast<double>(a + b);
        return a <= kWordBits ? 20 + 2.5 * size : 100 + 6 * size;
    }

    // A changed character costs two thirds of its share, and the bonus gives some of that back.
    double typical_radius(double value, double size) const override {
        constexpr double kCostOfEdit = 0.4;
        return (1 + value) * size / kCostOfEdit;
    }

    double looseness() const override { return kInfinity; }
};

}  // namespace

std::unique_ptr<Metric> make_jaro_winkler(const Charset& charset) {
    return std::make_unique<JaroWinkler>(charset);
}

}  // namespace metricidx
