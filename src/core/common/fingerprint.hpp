// The identity of a value's content.
#pragma once

#include <compare>
#include <string_view>

#include "core/common/bytes.hpp"

namespace metricidx {

struct Fingerprint {
    std::uint64_t low;
    std::uint64_t high;

    auto operator<=>(const Fingerprint&) const = default;
};

// A hash that is keyed with a secret of this process, so that nobody can prepare two values that
// collide.
Fingerprint fingerprint(Bytes content);

inline Fingerprint fingerprint(std::string_view text) {
    return fingerprint(Bytes(reinterpret_cast<const Byte*>(text.data()), text.size()));
}

}  // namespace metricidx
