// The blocks of a table in runs that are spread over it. In a sorted table the first few runs then
// hold rows about as near as a random sample would, while the disk still reads long stretches.
#pragma once

#include <algorithm>
#include <numeric>
#include <optional>

#include "core/common/address.hpp"

namespace metricidx {

class SpreadOrder {
public:
    // Unless `spread`, the order is that of the table.
    SpreadOrder(std::uint32_t pages, bool spread)
        : pages_(pages),
          run_length_(std::max<std::uint64_t>(pages / kMostRuns, kShortestRun)),
          runs_((pages + run_length_ - 1) / run_length_) {
        if (spread && runs_ > 0) {
            step_ = static_cast<std::uint64_t>(static_cast<double>(runs_) * kGoldenSection);
            while (std::gcd(step_, runs_) != 1) {
                ++step_;
            }
        }
    }

    std::optional<Block> next() {
        if (block_ == run_end_) {
            if (runs_begun_ == runs_) {
                return std::nullopt;
            }
            block_ = runs_begun_++ * step_ % runs_ * run_length_;
            run_end_ = std::min(block_ + run_length_, pages_);
        }
        return static_cast<Block>(block_++);
    }

private:
    static constexpr std::uint64_t kMostRuns = 256;
    static constexpr std::uint64_t kShortestRun = 4;

    // Steps of this share of a circle leave the most even gaps, however many are taken.
    static constexpr double kGoldenSection = 0.618;

    std::uint64_t pages_;
    std::uint64_t run_length_;
    std::uint64_t runs_;
    std::uint64_t step_ = 1;
    std::uint64_t runs_begun_ = 0;
    std::uint64_t block_ = 0;
    std::uint64_t run_end_ = 0;
};

}  // namespace metricidx
