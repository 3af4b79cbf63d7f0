// How the distance cache is to behave.
#pragma once

#include <cstddef>
#include <cstdint>

namespace metricidx::dcache {

enum class Mode { Auto, On, Off };
enum class Selection { Recent, Internal };
enum class Policy { Obsolete, ObsoletePercentile, Lru, Smallest };

struct Settings {
    Mode mode = Mode::Off;
    std::size_t size = 64U << 20U;  // bytes
    std::size_t pivots = 100;
    Selection selection = Selection::Recent;
    Policy policy = Policy::Obsolete;
    int percentile = 50;      // of the distances that Policy::ObsoletePercentile values least
    std::uint64_t user = 0;   // what one user has left is never shown to another
    std::uint64_t epoch = 0;  // changes when a user's function may have
};

inline constexpr std::size_t kMaxPivots = 250;

}  // namespace metricidx::dcache
