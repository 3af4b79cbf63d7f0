#include "core/join/part_table.hpp"

#include <numeric>

#include "core/common/random.hpp"
#include "core/metric/kernels.hpp"

namespace metricidx::join {

// For each part: a bucket's start, an entry, a sketch, and a place in `near_`. For the row: its
// order, its sketch while the table is filled, and its place among those found.
std::size_t PartTable::bytes_per_row(unsigned radius) {
    return (radius + 1) * (3 * sizeof(std::uint32_t) + sizeof(std::uint64_t)) +
           2 * sizeof(std::uint64_t) + sizeof(std::uint32_t);
}

PartTable::PartTable(const Metric& function, unsigned radius, std::span<PackedRow> rows)
    : rows_(rows),
      splitter_(make_splitter(function, radius, rows)),
      starts_(rows.size() * (radius + 1) + 2),
      entries_(rows.size() * (radius + 1)),
      sketches_(entries_.size()),
      found_(rows.size()),
      near_(rows.size() * (radius + 1)) {
    if (!std::ranges::is_sorted(rows_, {}, &PackedRow::order)) {
        sort_interruptibly(rows_, [](PackedRow a, PackedRow b) { return a.order() < b.order(); });
    }
    std::vector<std::uint32_t>& buckets = near_;  // which has no other use yet
    std::vector<std::uint64_t> row_sketches;
    std::vector<std::uint64_t> parts;
    orders_.reserve(rows.size());
    row_sketches.reserve(rows.size());
    for (std::size_t entry = 0; const PackedRow row : rows_) {
        poll_interrupts();
        parts.clear();
        orders_.push_back(row.order());
        row_sketches.push_back(splitter_->split(row.object(), parts));
        for (const std::uint64_t part : parts) {
            buckets[entry] = bucket_of(part, row.group());
            ++starts_[buckets[entry++]];
        }
    }
    // A counting sort. Each bucket fills from its end, and so is left with its start.
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    for (std::size_t entry = entries_.size(); entry-- > 0;) {
        const std::uint32_t place = --starts_[buckets[entry]];
        entries_[place] = static_cast<std::uint32_t>(entry / (radius + 1));
        sketches_[place] = row_sketches[entries_[place]];
    }
}

std::uint32_t PartTable::bucket_of(std::uint64_t part, std::uint32_t group) const {
    const std::uint64_t hash = scramble(part + scramble(group)) >> 32U;
    return static_cast<std::uint32_t>(hash * (starts_.size() - 1) >> 32U);
}

void PartTable::find(Probe& probe, std::vector<PackedRow>& candidates, JoinCounts& counts) {
    const JoinRow& outer = probe.row;
    if (outer.order > orders_.back()) {
        return;
    }
    const std::uint32_t first_row =
        outer.order <= orders_.front()
            ? 0
            : std::ranges::lower_bound(orders_, outer.order) - orders_.begin();
    lookups_.clear();
    const std::uint64_t sketch = splitter_->look_up(outer.object, lookups_);
    // The buckets are found first, so that the waits for their memory overlap.
    buckets_.clear();
    for (const Lookup& lookup : lookups_) {
        buckets_.push_back(bucket_of(lookup.part, outer.group));
        __builtin_prefetch(&starts_[buckets_.back()]);
    }
    for (const std::uint32_t bucket : buckets_) {
        __builtin_prefetch(sketches_.data() + starts_[bucket]);
        __builtin_prefetch(entries_.data() + starts_[bucket]);
    }
    for (std::size_t i = 0; i < lookups_.size(); ++i) {
        const std::uint32_t bucket = buckets_[i];
        const std::uint32_t* begin = entries_.data() + starts_[bucket];
        const std::uint32_t* const end = entries_.data() + starts_[bucket + 1];
        if (first_row > 0) {
            begin = std::lower_bound(begin, end, first_row);
        }
        if (begin == end) {
            continue;
        }
        const std::span sketches =
            std::span(sketches_).subspan(begin - entries_.data(), end - begin);
        counts.bounded += sketches.size();
        const std::size_t count =
            select_near_words(sketches, sketch, lookups_[i].most_different, near_.data());
        for (const std::uint32_t place : std::span(near_).first(count)) {
            if (!found_[begin[place]]) {
                found_[begin[place]] = true;
                found_rows_.push_back(begin[place]);
                rows_[begin[place]].prefetch();
            }
        }
    }
    for (const std::uint32_t row : found_rows_) {
        found_[row] = false;
        if (rows_[row].group() == outer.group) {
            candidates.push_back(rows_[row]);
        }
    }
    found_rows_.clear();
}

}  // namespace metricidx::join
