// The angle between two strings' counts of trigrams. A string is padded with two marks in front
// and one behind, so even the empty string has a trigram. The mark is NUL, which text never holds.
#include <cmath>

#include "core/common/random.hpp"
#include "core/metric/catalogue.hpp"

namespace metricidx {
namespace {

__extension__ using Wide = unsigned __int128;

struct Term {
    std::uint64_t last_two;  // characters of the trigram
    Character first;
    std::uint32_t count;

    bool operator<(const Term& other) const {
        return last_two != other.last_two ? last_two < other.last_two : first < other.first;
    }
    bool same_trigram(const Term& other) const {
        return last_two == other.last_two && first == other.first;
    }
};

// Repeats are added up whenever this many trigrams have come, or a quarter as many as are known. So
// memory follows the distinct trigrams, and not the length.
constexpr std::size_t kFewestUncounted = 1U << 16U;
constexpr std::size_t kCountedPerUncounted = 4;

// The first `counted` terms are distinct and in order. Afterwards all are.
void add_up(std::vector<Term>& terms, std::size_t counted) {
    const std::span fresh = std::span(terms).subspan(counted);
    sort_interruptibly(fresh);
    std::inplace_merge(terms.begin(), terms.end() - std::ssize(fresh), terms.end());
    std::size_t last = 0;
    for (std::size_t i = 1; i < terms.size(); ++i) {
        if (terms[i].same_trigram(terms[last])) {
            terms[last].count += terms[i].count;
        } else {
            terms[++last] = terms[i];
        }
    }
    terms.resize(last + 1);
}

// Fills `terms` with the distinct trigrams in order, and returns the sum of their squared counts.
std::uint64_t count_trigrams(const Charset& charset, Bytes text, std::vector<Term>& terms) {
    terms.clear();
    std::size_t counted = 0;
    std::size_t room = kFewestUncounted;
    Term window{0, 0, 1};
    const auto add = [&](Character character) {
        if (terms.size() == room) [[unlikely]] {
            poll_interrupts();
            add_up(terms, counted);
            counted = terms.size();
            room = counted + std::max(counted / kCountedPerUncounted, kFewestUncounted);
            terms.reserve(room);
        }
        window.first = static_cast<Character>(window.last_two >> 32U);
        window.last_two = window.last_two << 32U | character;
        terms.push_back(window);
    };
    charset.for_each(text, add);
    add(0);
    add_up(terms, counted);
    std::uint64_t squares = 0;
    for (const Term& term : terms) {
        squares += std::uint64_t{term.count} * term.count;
    }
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
            while (ours != ours_.end() && *ours < term) {
                ++ours;
            }
            if (ours != ours_.end() && ours->same_trigram(term)) {
                dot += std::uint64_t{ours->count} * term.count;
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
            out.push_back(scramble(scramble(term.first) ^ term.last_two));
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
