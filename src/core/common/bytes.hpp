// Views of raw bytes, and alignment-safe access to what they hold.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <span>
#include <type_traits>
#include <vector>

namespace metricidx {

using Byte = std::uint8_t;
inline constexpr std::size_t kCacheLine = 64;

using Bytes = std::span<const Byte>;
using Buffer = std::vector<Byte>;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

template <typename T>
T load(const Byte* from) {
    static_assert(std::is_trivially_copyable_v<T>);
    T value;
    std::memcpy(&value, from, sizeof(T));
    return value;
}

template <typename T>
void store(Byte* to, const T& value) {
    static_assert(std::is_trivially_copyable_v<T>);
    std::memcpy(to, &value, sizeof(T));
}

template <typename T>
Bytes bytes_of(const T& value) {
    static_assert(std::is_trivially_copyable_v<T>);
    return {reinterpret_cast<const Byte*>(&value), sizeof(T)};
}

template <typename T>
Bytes bytes_of(const std::vector<T>& values) {
    static_assert(std::is_trivially_copyable_v<T>);
    return {reinterpret_cast<const Byte*>(values.data()), values.size() * sizeof(T)};
}

template <typename Container>
void append(Container& to, Bytes bytes) {
    to.insert(to.end(), bytes.begin(), bytes.end());
}

inline Buffer copy_of(Bytes bytes) {
    return {bytes.begin(), bytes.end()};
}

}  // namespace metricidx
