// Signatures, the boxes that enclose them, and the column-wise form in which pages hold both.
#pragma once

#include <algorithm>
#include <array>
#include <cassert>

#include "core/common/bytes.hpp"

namespace metricidx {

// Nodes hold objects of up to this size beside their signatures. That saves a page visit for each
// candidate, and a node still has room for many.
inline constexpr std::size_t kMaxInline = 256;

// In bytes.
inline constexpr std::size_t kMaxSignature = 128;

// A row's labels (labels.hpp) follow its signature.
inline constexpr std::size_t kMaxLabels = 8;
inline constexpr std::size_t kMaxLabelled = kMaxSignature + kMaxLabels * sizeof(std::uint64_t);
using Signature = std::array<Byte, kMaxLabelled>;

// Of a mapping to which a byte may be added.
inline constexpr std::size_t kMostInnerSignature = kMaxSignature - 1;

inline constexpr std::size_t kNibbleCells = 16;

// The bits that one coordinate takes. Coordinates fill a byte from its low end.
enum class Packing : Byte { Bit = 1, Nibble = 4, Octet = 8 };

inline unsigned bits_of(Packing packing) {
    return static_cast<unsigned>(packing);
}

inline unsigned coordinate(Packing packing, const Byte* signature, std::size_t axis) {
    const std::size_t bit = axis * bits_of(packing);
    return (signature[bit / 8] >> (bit % 8)) & ((1U << bits_of(packing)) - 1);
}

// The least and the greatest value of each coordinate over some signatures.
class Box {
public:
    // An empty box.
    Box(Packing packing, std::size_t width) : packing_(packing), width_(width) {
        assert(width <= kMaxLabelled);
        std::fill_n(corners_.begin(), width, 0xFF);
        std::fill_n(corners_.begin() + static_cast<std::ptrdiff_t>(width), width, 0);
    }

    // Returns whether the box grew.
    bool add(const Byte* low, const Byte* high) {
        bool grew = false;
        for (std::size_t i = 0; i < width_; ++i) {
            const Byte least = ~greater(~corners_[i], ~low[i]);
            const Byte most = greater(corners_[width_ + i], high[i]);
            grew |= least != corners_[i] || most != corners_[width_ + i];
            corners_[i] = least;
            corners_[width_ + i] = most;
        }
        return grew;
    }

    bool add(const Byte* signature) { return add(signature, signature); }

    // The low corner and then the high one, which is how a box is stored.
    Bytes corners() const { return {corners_.data(), 2 * width_}; }
    bool add_corners(const Byte* corners) { return add(corners, corners + width_); }

private:
    // The maximum of each coordinate in a byte. The minimum follows from that of the complements.
    Byte greater(Byte a, Byte b) const {
        switch (packing_) {
            case Packing::Bit:
                return a | b;
            case Packing::Nibble:
                return std::max(a & 0xF0U, b & 0xF0U) | std::max(a & 0x0FU, b & 0x0FU);
            case Packing::Octet:
                break;
        }
        return std::max(a, b);
    }

    Packing packing_;
    std::size_t width_;
    std::array<Byte, 2 * kMaxLabelled> corners_;
};

// Kernels read whole vectors, so this many bytes after the last column must be readable.
inline constexpr std::size_t kColumnMargin = 64;

// Byte i of entry j's corners is low[i * stride + j] and high[i * stride + j]. Signatures are
// boxes whose corners coincide.
struct Columns {
    const Byte* low;
    const Byte* high;
    std::size_t stride;
    std::size_t count;

    // Where the next page probably lies, or null. It may be prefetched, but not read.
    const Byte* upcoming = nullptr;
};

// An entry that a bound could not rule out.
struct Survivor {
    std::uint32_t slot;
    std::uint32_t score;  // the kernel's own measure
    double bound;
};

}  // namespace metricidx
