// A string in the forms that the kernels on text compare others with.
#pragma once

#include <boost/container/flat_map.hpp>
#include <cassert>

#include "core/common/process.hpp"
#include "core/metric/charset.hpp"

namespace metricidx {

inline constexpr std::size_t kWordBits = 64;

// A word whose first `count` bits are set.
inline std::uint64_t low_bits(std::size_t count) {
    return count >= kWordBits ? ~std::uint64_t{0} : (std::uint64_t{1} << count) - 1;
}

// A string of at most kWordBits characters, each of which has a bit of one word.
class ShortPattern {
public:
    static bool fits(const Charset& charset, Bytes text) {
        return text.size() <= kWordBits || charset.length(text) <= kWordBits;
    }

    ShortPattern(const Charset& charset, Bytes text) : charset_(charset) {
        charset.for_each(text, [&](Character character) {
            assert(length_ < kWordBits);
            const std::uint64_t row = std::uint64_t{1} << length_;
            if (character < narrow_.size()) {
                narrow_[character] |= row;
            } else {
                wide_[character] |= row;
            }
            ++length_;
        });
        rows_ = low_bits(length_);
    }

    const Charset& charset() const { return charset_; }
    std::size_t length() const { return length_; }

    // A bit for each character.
    std::uint64_t rows() const { return rows_; }

    // The places at which the pattern has a character.
    std::uint64_t matches(Character character) const {
        if (character < narrow_.size()) [[likely]] {
            return narrow_[character];
        }
        const auto found = wide_.find(character);
        return found == wide_.end() ? 0 : found->second;
    }

    // Calls visit(matches) for each character of `text`, and returns their number.
    template <typename Visit>
    std::size_t for_each_column(Bytes text, Visit&& visit) const {
        std::size_t columns = 0;
        charset_.for_each(text, [&](Character character) {
            visit(matches(character));
            ++columns;
        });
        return columns;
    }

private:
    const Charset& charset_;
    std::size_t length_ = 0;
    std::uint64_t rows_ = 0;
    std::array<std::uint64_t, 256> narrow_{};
    boost::container::flat_map<Character, std::uint64_t> wide_;
};

using Symbol = std::uint32_t;
using Symbols = std::span<const Symbol>;

// A string of any length, as small numbers. Single bytes are their own symbols, and the pattern's
// other characters follow.
class LongPattern {
public:
    LongPattern(const Charset& charset, Bytes text) : charset_(charset) {
        charset.for_each(text, [&](Character character) {
            if (character >= kNarrow) {
                wide_.push_back(character);
            }
        });
        sort_interruptibly(wide_);
        wide_.erase(std::unique(wide_.begin(), wide_.end()), wide_.end());
        wide_.shrink_to_fit();
        translate(text, symbols_);
    }

    Symbols symbols() const { return symbols_; }
    std::size_t length() const { return symbols_.size(); }

    // Every symbol is below this.
    std::size_t alphabet() const { return kNarrow + wide_.size() + 1; }

    // Wide characters that the pattern lacks all become one symbol, which matches nothing in it.
    // The result lasts until the next call.
    Symbols symbols_of(Bytes text) {
        translate(text, other_);
        return other_;
    }

private:
    static constexpr Character kNarrow = 256;

    void translate(Bytes text, std::vector<Symbol>& symbols) const {
        const std::size_t ascii = charset_.decode(text, symbols);
        PollTimer timer;
        for (Symbol& symbol : std::span(symbols).subspan(ascii)) {
            if (symbol >= kNarrow) {
                timer.add(1);
                const auto found = std::ranges::lower_bound(wide_, symbol);
                const bool known = found != wide_.end() && *found == symbol;
                symbol = kNarrow + ((known ? found : wide_.end()) - wide_.begin());
            }
        }
    }

    const Charset& charset_;
    std::vector<Character> wide_;
    std::vector<Symbol> symbols_;
    std::vector<Symbol> other_;
};

// Removes what two strings share at their starts and at their ends, which no edit needs to touch.
inline void trim_common_ends(Symbols& a, Symbols& b) {
    const auto prefix = std::ranges::mismatch(a, b).in1 - a.begin();
    a = a.subspan(prefix);
    b = b.subspan(prefix);
    const auto suffix =
        std::mismatch(a.rbegin(), a.rend(), b.rbegin(), b.rend()).first - a.rbegin();
    a = a.first(a.size() - suffix);
    b = b.first(b.size() - suffix);
}

// A cutoff as a number of edits.
inline std::int64_t edits_within(double cutoff) {
    constexpr double kMoreThanAnyLength = 1e15;
    return static_cast<std::int64_t>(std::clamp(cutoff, 0.0, kMoreThanAnyLength));
}

}  // namespace metricidx
