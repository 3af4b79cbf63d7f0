// Splits text into characters. In every server encoding the first byte gives a character's
// length and bytes below 128 are ASCII, so a table is all that is needed.
#pragma once

#include <algorithm>
#include <array>

#include "core/common/bytes.hpp"

namespace metricidx {

// A character's bytes packed into a word. Single bytes are below 256.
using Character = std::uint32_t;
inline constexpr std::size_t kMostCharacterBytes = sizeof(Character);

class Charset {
public:
    using Lengths = std::array<Byte, 256>;

    explicit Charset(const Lengths& lengths) : lengths_(lengths) {}

    template <typename Visit>
    void for_each(Bytes text, Visit&& visit) const {
        const Byte* at = text.data();
        const Byte* const end = at + text.size();
        while (at < end) {
            Character character = *at++;
            if (character >= 0x80) [[unlikely]] {
                for (unsigned more = lengths_[character]; more > 1 && at < end; --more) {
                    character = character << 8U | *at++;
                }
            }
            visit(character);
        }
    }

    // Returns how many leading characters it knows to be ASCII.
    std::size_t decode(Bytes text, std::vector<Character>& out) const {
        out.resize(text.size());
        std::size_t ascii = 0;
        // Blocks of a fixed size let the compiler use vectors.
        for (std::array<Byte, 16> block; ascii + block.size() <= text.size();
             ascii += block.size()) {
            std::memcpy(block.data(), &text[ascii], block.size());
            if (((load<std::uint64_t>(block.data()) | load<std::uint64_t>(&block[8])) &
                 0x8080808080808080) != 0) {
                break;
            }
            Character* const characters = &out[ascii];
            for (std::size_t i = 0; i < block.size(); ++i) {
                characters[i] = block[i];
            }
        }
        std::size_t count = ascii;
        for_each(text.subspan(ascii), [&](Character character) { out[count++] = character; });
        out.resize(count);
        return ascii;
    }

    std::size_t length(Bytes text) const {
        std::size_t count = 0;
        for_each(text, [&](Character) { ++count; });
        return count;
    }

private:
    Lengths lengths_;
};

}  // namespace metricidx
