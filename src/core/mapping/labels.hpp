// The values of a row's filter columns. The host turns each into a label: an unsigned number of a
// few bytes, in the order of the values or else a hash. A NULL is 0.
//
// Labels follow a signature as further columns, most significant byte first. Whatever the packing,
// the corners of a box are then a number at most, and a number at least, each label inside it.
#pragma once

#include <vector>

#include "core/mapping/signature.hpp"

namespace metricidx {

using Label = std::uint64_t;

// Where a label lies among those of its row.
struct LabelField {
    std::size_t offset;
    std::size_t size;

    // Its bytes are `stride` apart.
    Label read(const Byte* labels, std::size_t stride = 1) const {
        Label label = 0;
        for (std::size_t i = offset; i < offset + size; ++i) {
            label = label << 8U | labels[i * stride];
        }
        return label;
    }
};

// The bytes of each column's label, and then zeros. Stored in the index.
struct LabelLayout {
    std::array<Byte, kMaxLabels> sizes{};

    bool operator==(const LabelLayout&) const = default;

    std::size_t count() const { return std::ranges::find(sizes, 0) - sizes.begin(); }
    std::size_t size() const { return field(kMaxLabels - 1).offset + sizes.back(); }

    LabelField field(std::size_t column) const {
        LabelField field{0, sizes[column]};
        for (std::size_t i = 0; i < column; ++i) {
            field.offset += sizes[i];
        }
        return field;
    }

    // Takes `count()` labels.
    Buffer pack(const Label* labels) const;
};

// Puts labels in front of a curve's key, so that rows with the same labels share leaves. A label
// takes only the bits of its distance from an origin, which leaves most of the 64 to the curve. As
// with the curve itself, no answer depends on it.
struct LabelOrder {
    std::vector<Label> origins;

    // For rows with labels such as these.
    static LabelOrder around(const LabelLayout& layout, Bytes labels);

    std::uint64_t key(const LabelLayout& layout, const Byte* labels, std::uint64_t curve) const;
};

struct LabelRange {
    Label low;
    Label high;  // included
};

// A condition on one column: its label is in one of some ranges.
class Filter {
public:
    Filter(LabelField field, std::vector<LabelRange> ranges);

    bool passes(const Byte* labels) const { return meets(labels, labels, 1); }

    // Whether a row in a box may pass. Takes the first label's column in either corner.
    bool meets(const Byte* low, const Byte* high, std::size_t stride) const {
        const auto range =
            std::ranges::lower_bound(ranges_, field_.read(low, stride), {}, &LabelRange::high);
        return range != ranges_.end() && range->low <= field_.read(high, stride);
    }

    LabelField field() const { return field_; }
    const std::vector<LabelRange>& ranges() const { return ranges_; }

private:
    LabelField field_;
    std::vector<LabelRange> ranges_;  // disjoint and ascending
};

}  // namespace metricidx
