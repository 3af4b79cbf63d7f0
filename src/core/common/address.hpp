// The addresses of pages and rows, and the versions of pages.
#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>

namespace metricidx {

enum class Block : std::uint32_t {};

// A row's place on its page.
using Offset = std::uint16_t;

// A row's address in its table: its block, and in the low 16 bits its offset.
enum class Tid : std::uint64_t {};

template <typename Id>
constexpr auto number(Id id) {
    return static_cast<std::underlying_type_t<Id>>(id);
}

inline Tid tid_at(Block block, Offset offset) {
    return Tid{std::uint64_t{number(block)} << 16U | offset};
}

inline Block block_of(Tid tid) {
    return static_cast<Block>(number(tid) >> 16U);
}

inline Offset offset_of(Tid tid) {
    return static_cast<Offset>(number(tid));
}

// Differs whenever a page holds other rows or entries than before. The server's LSN is one.
enum class Version : std::uint64_t {};

// Versions are read this many at a time, so that the misses in the processor's cache overlap.
inline constexpr std::size_t kVersionBatch = 32;

struct [[gnu::packed]] PageVersion {
    Block block;
    Version version;
};

// A row that a search has found.
struct Hit {
    Tid tid;
    double distance;  // from the centre, in an ordered search
};

}  // namespace metricidx
