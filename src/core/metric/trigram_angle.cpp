// The angle between two strings' counts of trigrams. A string is padded with two marks in front
// and one behind, so even the empty string has a trigram. The mark is NUL, which text never holds.
#include <cmath>

#include "core/common/random.hpp"
#include "core/metric/catalogue.hpp"

namespace metricidx {
namespace {

__extension__ using Wide = unsigned __int128;

struct Term {
    Wide trigram;
    std::uint64_t count;
};

// Fills `terms` with the distinct trigrams in order, and returns the sum of their squared counts.
std::uint64_t count_trigrams(const Charset& charset, Bytes text, std::vector<Term>& terms) {
    constexpr Wide kThree = (Wide{1} << 96U) - 1;
    terms.clear();
    Wide window = 0;
    const auto add = [&](Character character) {
        window = (window << 32U | character) & kThree;
        terms.push_back({window, 1});
    };
    charset.for_each(text, add);
    add(0);
    std::ranges::sort(terms, {}, &Term::trigram);
    std::size_t last = 0;
    std::uint64_t squares = 1;
    for (std::size_t i = 1; i < terms.size(); ++i) {
        if (terms[i].trigram == terms[last].trigram) {
            squares += 2 * terms[last].count + 1;  // from n squared to n + 1 squared
            ++terms[last].count;
        } else {
            ++last;
            terms[last] = terms[i];
            ++squares;
        }
    }
    terms.resize(last + 1);
    return squares;
}

class TrigramQuery final : public Query {
public:
    TrigramQuery(const Charset& charset, Bytes text)
        : charset_(charset), squares_(count_trigrams(charset, text, ours_)) {}

    double distance(Bytes object, double /*cutoff*/) override {
        const std::uint64_t squares = count_trigrams(charset_, object, theirs_);
        std::uint64_t dot = 0;
        auto ours = ours_.begin();
        for (const Term& term : theirs_) {
            while (ours != ours_.end() && ours->trigram < term.trigram) {
                ++ours;
            }
            if (ours != ours_.end() && ours->trigram == term.trigram) {
                dot += ours->count * term.count;
            }
        }
        // The squared cross product is exact in integers, so small angles keep their digits.
        const Wide cross = Wide{squares} * squares_ - Wide{dot} * dot;
        return std::atan2(std::sqrt(static_cast<double>(cross)), static_cast<double>(dot));
    }

    // Each trigram that the object lacks puts a unit of the query at right angles to it.
    double token_bound(unsigned /*surplus*/, unsigned deficit) const override {
        const double sine = std::sqrt(std::min(1.0, deficit / static_cast<double>(squares_)));
        return std::asin(sine) * (1 - 1e-7);
    }

private:
    const Charset& charset_;
    std::vector<Term> ours_;
    std::vector<Term> theirs_;
    std::uint64_t squares_;
};

class TrigramAngle final : public Metric {
public:
    explicit TrigramAngle(const Charset& charset)
        : Metric({.name = "trigram_angle", .geometry = Geometry::Tokens, .is_angle = true}),
          charset_(charset) {}

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return std::make_unique<TrigramQuery>(charset_, object);
    }

    double cost(std::size_t a, std::size_t b) const override {
        return 60 + static_cast<double>(a) + 20 * static_cast<double>(b);
    }

    // A token is a distinct trigram: an angle does not see how often they all repeat.
    void tokens(Bytes object, std::vector<std::uint32_t>& out) const override {
        std::vector<Term> terms;
        count_trigrams(charset_, object, terms);
        for (const Term& term : terms) {
            out.push_back(scramble(scramble(term.trigram >> 64U) ^ term.trigram));
        }
    }

private:
    Charset charset_;
};

}  // namespace

std::unique_ptr<Metric> make_trigram_angle(const Charset& charset) {
    return std::make_unique<TrigramAngle>(charset);
}

}  // namespace metricidx
