// An SPB-tree in memory that never changes: a batch's rows in the order of their groups and of a
// curve, under levels of boxes. Its nodes are all full, so it needs no links.
#pragma once

#include "core/join/prefilter.hpp"
#include "core/mapping/model.hpp"

namespace metricidx::join {

class SignatureTree final : public Prefilter {
public:
    // For objects of this size.
    static std::size_t bytes_per_row(std::size_t size);

    // It sorts the rows, which must outlive it. `noise` is that of the model's metric, `base`.
    SignatureTree(const Metric& base, Model model, double noise, std::span<PackedRow> rows);

    void find(Probe& probe, std::vector<PackedRow>& candidates, JoinCounts& counts) override;

private:
    static constexpr std::size_t kNodeEntries = 128;

    // Rows, from the first up to one beyond the last.
    struct Run {
        std::size_t first;
        std::size_t end;
    };

    // The columns of its nodes, one node after another. Level 0 holds signatures, and others boxes.
    struct Level {
        std::size_t entries;
        std::size_t rows_per_entry;
        std::size_t width;
        Buffer bytes;
    };

    struct Search;

    Buffer sort_and_map(const Metric& base);
    Buffer add_level(Bytes entries, std::size_t count);
    void descend(Search& search, std::size_t level, std::size_t node);

    Model model_;
    double noise_;
    std::span<PackedRow> rows_;
    std::vector<std::uint32_t> groups_;  // of each row
    std::vector<Level> levels_;
};

}  // namespace metricidx::join
