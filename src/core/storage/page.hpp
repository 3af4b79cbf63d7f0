// What all pages have in common. Numbers on pages are in the machine's byte order.
#pragma once

#include <array>
#include <string>

#include "core/common/address.hpp"
#include "core/common/bytes.hpp"
#include "core/common/error.hpp"

namespace metricidx {

inline constexpr Block kMetaBlock{0};
inline constexpr Block kNoBlock{0xFFFFFFFF};

inline constexpr std::size_t kTidSize = 6;

inline Tid load_tid(const Byte* from) {
    return Tid{std::uint64_t{load<std::uint32_t>(from)} << 16U | load<std::uint16_t>(from + 4)};
}

// Writes kTidSize bytes.
inline void store_tid(Byte* to, Tid tid) {
    store(to, static_cast<std::uint32_t>(number(tid) >> 16U));
    store(to + 4, static_cast<std::uint16_t>(number(tid)));
}

// The part of a page that the host leaves to the core.
inline constexpr std::size_t kPageSize = 8168;

// A page of zeros is free.
enum class PageKind : Byte { Free, Meta, Node, Objects, Nulls };

struct PageHeader {
    PageKind kind;
    Byte level;  // of a node; leaves are 0
    std::uint16_t count;
    std::uint32_t tree;  // of a node; never reused
};

[[noreturn]] inline void corrupt(Block block, const std::string& what) {
    throw Error(ErrorCode::Corrupt, what + " in block " + std::to_string(number(block)));
}

// Checks something that was read from a page. Damage is an error in every build, whereas assert()
// is for what only a fault in the code could break.
inline void expect(bool holds, Block block, const char* otherwise) {
    if (!holds) [[unlikely]] {
        corrupt(block, otherwise);
    }
}

}  // namespace metricidx
