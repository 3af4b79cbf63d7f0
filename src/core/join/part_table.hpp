// A hash table of the parts of a batch's rows. Beside each row it keeps a sketch of 64 bits, which
// rules out most of those that share a part by chance.
#pragma once

#include "core/join/prefilter.hpp"
#include "core/join/splitters.hpp"

namespace metricidx::join {

class PartTable final : public Prefilter {
public:
    static std::size_t bytes_per_row(unsigned radius);

    // It sorts the rows, which must outlive it.
    PartTable(const Metric& function, unsigned radius, std::span<PackedRow> rows);

    void find(Probe& probe, std::vector<PackedRow>& candidates, JoinCounts& counts) override;

private:
    std::uint32_t bucket_of(std::uint64_t part, std::uint32_t group) const;

    std::span<PackedRow> rows_;  // by order
    std::unique_ptr<Splitter> splitter_;
    std::vector<std::uint64_t> orders_;
    std::vector<std::uint32_t> starts_;   // of each bucket's entries, and the end of the last
    std::vector<std::uint32_t> entries_;  // rows, which ascend within a bucket
    std::vector<std::uint64_t> sketches_;
    std::vector<bool> found_;  // all false between calls
    std::vector<std::uint32_t> found_rows_;
    std::vector<Lookup> lookups_;
    std::vector<std::uint32_t> buckets_;  // of each lookup
    std::vector<std::uint32_t> near_;
};

}  // namespace metricidx::join
