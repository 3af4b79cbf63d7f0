#include "core/metric/small_edits.hpp"

namespace metricidx {
namespace {

using Characters = std::vector<Character>;

Buffer encoded(const Characters& characters) {
    Buffer bytes;
    for (const Character character : characters) {
        for (int shift = 24; shift >= 0; shift -= 8) {
            if (shift == 0 || character >> shift != 0) {
                bytes.push_back(static_cast<Byte>(character >> shift));
            }
        }
    }
    return bytes;
}

// `text` with `count` characters from `at` on replaced.
Characters spliced(Characters text, std::size_t at, std::size_t count, const Characters& with) {
    const auto first = text.begin() + static_cast<std::ptrdiff_t>(at);
    text.insert(text.erase(first, first + static_cast<std::ptrdiff_t>(count)), with.begin(),
                with.end());
    return text;
}

// If there is one, a character of `from` that is neither of two.
Character another(const Characters& from, Character a, Character b) {
    const auto found = std::ranges::find_if(from, [&](Character c) { return c != a && c != b; });
    return found != from.end() ? *found : 'x';
}

}  // namespace

std::vector<Buffer> small_edits(const Charset& charset, Bytes text, Bytes other, Random& random) {
    Characters word;
    Characters alphabet;
    charset.decode(text, word);
    charset.decode(other, alphabet);
    random.shuffle(alphabet);
    if (word.size() < 2) {
        word.insert(word.end(), {'a', 'b'});
    }
    const std::size_t at = random.below(word.size() - 1);
    const Character first = word[at];
    const Character second = word[at + 1];
    const Character added = another(alphabet, first, second);
    const Characters run((word.size() + 1) / 2, added);
    const Characters extended = spliced(word, word.size(), 0, run);
    return {encoded(word), encoded(spliced(word, at, 1, {})),
            encoded(spliced(word, at, 1, {added})),
            // Where swapped characters cannot be edited again, these two steps cost three.
            encoded(spliced(word, at, 2, {second, first})),
            encoded(spliced(word, at, 2, {second, added, first})),
            // Where edits are divided by a length, a detour through a longer string is cheaper.
            encoded(extended), encoded(spliced(extended, 0, run.size(), {}))};
}

}  // namespace metricidx
