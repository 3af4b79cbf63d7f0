#include "core/mapping/labels.hpp"

#include <bit>

namespace metricidx {
namespace {

constexpr unsigned kKeyBits = 64;

// An origin is a multiple of this, so that borders of the order are those of the labels' own bits,
// which keeps boxes tight.
constexpr Label kOriginUnit = 1U << 24U;

// A code is the length of the distance from the origin, with its sign, and then at most so many of
// the bits after the first.
constexpr unsigned kLengthBits = 8;
constexpr unsigned kMostDigits = 32;

struct Code {
    std::uint64_t bits;
    unsigned count;
};

// Codes are in the order of their labels, and none is the start of another.
Code code_of(Label label, Label origin) {
    const bool below = label < origin;
    const Label distance = below ? origin - label - 1 : label - origin;
    const unsigned length = std::bit_width(distance);
    const unsigned after_first = std::max(length, 1U) - 1;
    const unsigned count = std::min(after_first, kMostDigits);
    const std::uint64_t digits = (below ? ~distance : distance) >> (after_first - count);
    const std::uint64_t signed_length = below ? kKeyBits - length : kKeyBits + 1 + length;
    return {signed_length << count | (digits & ((1ULL << count) - 1)), kLengthBits + count};
}

}  // namespace

Buffer LabelLayout::pack(const Label* labels) const {
    Buffer bytes;
    for (std::size_t column = 0; column < count(); ++column) {
        for (std::size_t i = sizes[column]; i-- > 0;) {
            bytes.push_back(static_cast<Byte>(labels[column] >> (8 * i)));
        }
    }
    return bytes;
}

// A NULL tells nothing, and the middle label is that of the number 0.
LabelOrder LabelOrder::around(const LabelLayout& layout, Bytes labels) {
    LabelOrder order;
    for (std::size_t column = 0; column < layout.count(); ++column) {
        const LabelField field = layout.field(column);
        const Label label = field.read(labels.data());
        const Label middle = Label{1} << (8 * field.size - 1);
        order.origins.push_back(label == 0 || middle < kOriginUnit ? middle
                                                                   : label - label % kOriginUnit);
    }
    return order;
}

std::uint64_t LabelOrder::key(const LabelLayout& layout, const Byte* labels,
                              std::uint64_t curve) const {
    for (std::size_t column = origins.size(); column-- > 0;) {
        const Code code = code_of(layout.field(column).read(labels), origins[column]);
        curve = code.bits << (kKeyBits - code.count) | curve >> code.count;
    }
    return curve;
}

Filter::Filter(LabelField field, std::vector<LabelRange> ranges) : field_(field) {
    std::ranges::sort(ranges, {}, &LabelRange::low);
    for (const LabelRange range : ranges) {
        if (!ranges_.empty() && range.low <= ranges_.back().high) {
            ranges_.back().high = std::max(ranges_.back().high, range.high);
        } else {
            ranges_.push_back(range);
        }
    }
}

}  // namespace metricidx
