#include "core/search/signature_filter.hpp"

namespace metricidx {

namespace {

// A kernel reads many short columns side by side, which no hardware prefetcher follows. The first
// ones are always needed, and later ones only for entries that those leave in play. GCC would drop
// a call to a function that only prefetches.
[[gnu::always_inline]] inline void prefetch_columns(const Columns& columns, std::size_t width) {
    const std::size_t size = std::min<std::size_t>(width, 16) * columns.stride;
    for (std::size_t offset = 0; offset < size; offset += kCacheLine) {
        __builtin_prefetch(static_cast<const Byte*>(columns.low) + offset);
    }
}

}  // namespace

std::span<Survivor> SignatureFilter::select(const Columns& columns, Interval window) {
    survivors_.resize(std::max(survivors_.size(), columns.count));
    if (window.empty()) {
        return {};
    }
    prefetch_columns(columns, width_);
    if (bounders_.empty()) {
        for (std::uint32_t slot = 0; slot < columns.count; ++slot) {
            survivors_[slot] = {slot, 0, -kInfinity};
        }
        return {survivors_.data(), columns.count};
    }
    std::span kept(survivors_.data(),
                   bounders_[0]->select(columns, window.max + noise_, survivors_.data()));
    for (std::size_t i = 1; i < bounders_.size() && !kept.empty(); ++i) {
        const Interval range = request_.balls[i].range;
        others_.resize(survivors_.size());
        const std::span also(others_.data(),
                             bounders_[i]->select(columns, range.max + noise_, others_.data()));
        const auto end = std::remove_if(kept.begin(), kept.end(), [&](const Survivor& survivor) {
            return !std::ranges::binary_search(also, survivor.slot, {}, &Survivor::slot) ||
                   (range.min > 0 &&
                    bounders_[i]->upper_bound(columns, survivor.slot) + noise_ < range.min);
        });
        kept = kept.first(end - kept.begin());
    }
    return kept;
}

}  // namespace metricidx
