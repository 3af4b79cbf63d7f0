#include "core/metric/edit_panel.hpp"

#include <numeric>

#include "core/metric/kernels.hpp"
#include "core/metric/myers.hpp"

namespace metricidx {
namespace {

// A panel computes whole matrices. Longer strings that are alike gain more from a band.
constexpr std::size_t kLongestInPanel = 4096;

// The table of matches takes an eighth of a byte for each symbol and character of the strings.
constexpr std::size_t kMostPanelSymbols = 128;

// Fewer strings would leave too many lanes idle.
constexpr std::size_t kFewestInPanel = 3;

class EditPanel final : public Panel {
public:
    // `alphabet` is sorted.
    EditPanel(const Charset& charset, std::vector<Character> alphabet,
              std::span<const Buffer> strings)
        : charset_(charset), alphabet_(std::move(alphabet)) {
        for (Character character = 0; character < narrow_.size(); ++character) {
            narrow_[character] = find_symbol(character);
        }
        // Strings of a group are padded to its longest, so like lengths go together.
        std::vector<std::size_t> order(strings.size());
        std::iota(order.begin(), order.end(), 0);
        std::ranges::sort(order, {}, [&](std::size_t i) { return charset.length(strings[i]); });
        for (std::size_t first = 0; first < order.size(); first += kEditLanes) {
            add_group(strings,
                      std::span(order).subspan(first, std::min(kEditLanes, order.size() - first)));
        }
    }

    bool measure(Bytes object, std::span<double> distances) override {
        if (object.size() > kLongestInPanel) {
            return false;
        }
        translate(object);
        for (const Group& group : groups_) {
            poll_interrupts();
            up_.assign(group.words * kEditLanes, ~std::uint64_t{0});
            down_.assign(group.words * kEditLanes, 0);
            advance_edit_lanes({group.matches.data(), group.words, up_.data(), down_.data()},
                               symbols_);
            for (std::size_t lane = 0; lane < group.members.size(); ++lane) {
                const auto [position, length] = group.members[lane];
                distances[position] =
                    static_cast<double>(std::ssize(symbols_) + rise(lane, length));
            }
        }
        counters.distances += distances.size();
        return true;
    }

private:
    struct Member {
        std::size_t position;  // among the strings
        std::size_t length;
    };

    struct Group {
        std::vector<Member> members;
        std::size_t words;
        std::vector<std::uint64_t> matches;  // as `EditLanes` has them
    };

    // Characters that no string has share the last symbol.
    Byte find_symbol(Character character) const {
        const auto found = std::ranges::lower_bound(alphabet_, character);
        const bool known = found != alphabet_.end() && *found == character;
        return static_cast<Byte>((known ? found : alphabet_.end()) - alphabet_.begin());
    }

    void translate(Bytes text) {
        symbols_.clear();
        charset_.for_each(text, [&](Character character) {
            symbols_.push_back(character < narrow_.size() ? narrow_[character]
                                                          : find_symbol(character));
        });
    }

    void add_group(std::span<const Buffer> strings, std::span<const std::size_t> positions) {
        Group& group = groups_.emplace_back();
        group.words = (charset_.length(strings[positions.back()]) + kWordBits - 1) / kWordBits;
        group.matches.resize((alphabet_.size() + 1) * group.words * kEditLanes);
        for (const std::size_t position : positions) {
            translate(strings[position]);
            for (std::size_t row = 0; row < symbols_.size(); ++row) {
                const std::size_t word = symbols_[row] * group.words + row / kWordBits;
                group.matches[word * kEditLanes + group.members.size()] |= std::uint64_t{1}
                                                                           << (row % kWordBits);
            }
            group.members.push_back({position, symbols_.size()});
        }
    }

    // Of the last column, from its top to the row at which the lane's string ends.
    std::int64_t rise(std::size_t lane, std::size_t length) const {
        std::int64_t total = 0;
        for (std::size_t row = 0; row < length; row += kWordBits) {
            const std::size_t at = row / kWordBits * kEditLanes + lane;
            total += MyersWord{up_[at], down_[at]}.rise(low_bits(length - row));
        }
        return total;
    }

    Charset charset_;
    std::vector<Character> alphabet_;
    std::array<Byte, 256> narrow_{};  // the symbols of single bytes
    std::vector<Group> groups_;
    Buffer symbols_;
    std::vector<std::uint64_t> up_;
    std::vector<std::uint64_t> down_;
};

}  // namespace

std::unique_ptr<Panel> make_edit_panel(const Charset& charset, std::span<const Buffer> strings) {
    std::vector<Character> alphabet;
    for (const Buffer& text : strings) {
        if (text.size() > kLongestInPanel) {
            return nullptr;
        }
        charset.for_each(text, [&](Character character) {
            const auto place = std::ranges::lower_bound(alphabet, character);
            if (place == alphabet.end() || *place != character) {
                alphabet.insert(place, character);
            }
        });
        if (alphabet.size() > kMostPanelSymbols) {
            return nullptr;
        }
    }
    if (strings.size() < kFewestInPanel) {
        return nullptr;
    }
    return std::make_unique<EditPanel>(charset, std::move(alphabet), strings);
}

}  // namespace metricidx
