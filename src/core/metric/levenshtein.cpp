// Edit distance in characters, with unit costs.
#include <bit>
#include <boost/container/flat_map.hpp>
#include <cassert>

#include "core/metric/catalogue.hpp"
#include "core/metric/myers.hpp"

namespace metricidx {
namespace {

// An edit adds at most one character and removes at most one.
class EditQuery : public Query {
public:
    double token_bound(unsigned surplus, unsigned deficit) const final {
        return std::max(surplus, deficit);
    }

    double token_ceiling(double tokens) const final {
        return std::max(tokens, static_cast<double>(length_));
    }

protected:
    std::size_t length_ = 0;
};

// The bits of a MyersWord.
constexpr std::size_t kShortLength = 64;

// A query of at most kShortLength characters: a whole column of the matrix is one word.
class ShortQuery final : public EditQuery {
public:
    ShortQuery(const Charset& charset, Bytes text) : charset_(charset) {
        charset.for_each(text, [&](Character character) {
            assert(length_ < kShortLength);
            const std::uint64_t row = std::uint64_t{1} << length_;
            if (character < narrow_.size()) {
                narrow_[character] |= row;
            } else {
                wide_[character] |= row;
            }
            ++length_;
        });
        rows_ = length_ == 0 ? 0 : ~std::uint64_t{0} >> (64 - length_);
    }

    double distance(Bytes object, double cutoff) override {
        // No character has more than four bytes.
        const std::size_t least_length = object.size() / 4;
        if (least_length > length_ && static_cast<double>(least_length - length_) > cutoff) {
            return static_cast<double>(least_length - length_);
        }
        MyersWord word;
        std::int64_t columns = 0;
        charset_.for_each(object, [&](Character character) {
            word.advance(matches(character), {1, 0});
            ++columns;
        });
        return static_cast<double>(columns + std::popcount(word.up & rows_) -
                                   std::popcount(word.down & rows_));
    }

private:
    std::uint64_t matches(Character character) const {
        if (character < narrow_.size()) [[likely]] {
            return narrow_[character];
        }
        const auto found = wide_.find(character);
        return found == wide_.end() ? 0 : found->second;
    }

    const Charset& charset_;
    std::uint64_t rows_;  // a bit for each character of the query
    // For each character, the rows at which the query has it.
    std::array<std::uint64_t, 256> narrow_{};
    boost::container::flat_map<Character, std::uint64_t> wide_;
};

// A longer query. Single bytes are their own symbols and the query's other characters follow.
class LongQuery final : public EditQuery {
public:
    LongQuery(const Charset& charset, Bytes text) : charset_(charset) {
        charset.for_each(text, [&](Character character) {
            if (character >= kNarrow) {
                wide_.push_back(character);
            }
        });
        std::ranges::sort(wide_);
        wide_.erase(std::unique(wide_.begin(), wide_.end()), wide_.end());
        translate(text, query_);
        length_ = query_.size();
    }

    double distance(Bytes object, double cutoff) override {
        translate(object, object_);
        const auto limit = static_cast<std::int64_t>(std::clamp(cutoff, 0.0, 1e15));
        return static_cast<double>(
            myers_.distance(query_, object_, kNarrow + wide_.size() + 1, limit));
    }

private:
    static constexpr Character kNarrow = 256;

    // Wide characters that the query lacks all become one symbol, which matches nothing in it.
    void translate(Bytes text, std::vector<std::uint32_t>& symbols) const {
        const std::size_t ascii = charset_.decode(text, symbols);
        for (std::uint32_t& symbol : std::span(symbols).subspan(ascii)) {
            if (symbol >= kNarrow) {
                const auto found = std::ranges::lower_bound(wide_, symbol);
                const bool known = found != wide_.end() && *found == symbol;
                symbol = kNarrow + ((known ? found : wide_.end()) - wide_.begin());
            }
        }
    }

    const Charset& charset_;
    std::vector<Character> wide_;
    std::vector<std::uint32_t> query_;
    std::vector<std::uint32_t> object_;
    BandedMyers myers_;
};

class Levenshtein final : public Metric {
public:
    explicit Levenshtein(const Charset& charset)
        : Metric({.name = "levenshtein", .geometry = Geometry::Tokens, .integral = true}),
          charset_(charset) {}

    std::unique_ptr<Query> prepare(Bytes object) const override {
        if (object.size() <= kShortLength || charset_.length(object) <= kShortLength) {
            return std::make_unique<ShortQuery>(charset_, object);
        }
        return std::make_unique<LongQuery>(charset_, object);
    }

    double cost(std::size_t a, std::size_t b) const override {
        const auto rows = static_cast<double>(a);
        const auto columns = static_cast<double>(b);
        if (a <= kShortLength) {
            return 15 + 2.5 * columns;
        }
        return 100 + 3 * (rows + columns) + rows * columns / 50;
    }

    void tokens(Bytes object, std::vector<std::uint32_t>& out) const override {
        charset_.for_each(object, [&](Character character) { out.push_back(character); });
    }

private:
    Charset charset_;
};

}  // namespace

std::unique_ptr<Metric> make_levenshtein(const Charset& charset) {
    return std::make_unique<Levenshtein>(charset);
}

}  // namespace metricidx
