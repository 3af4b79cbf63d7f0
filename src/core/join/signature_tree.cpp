#include "core/join/signature_tree.hpp"

#include "core/search/base_view.hpp"

namespace metricidx::join {
namespace {

// So few rows are measured sooner than the centre is mapped.
constexpr std::size_t kFewestToBound = 8;

struct Placed {
    std::uint32_t group;
    std::uint32_t row;
    std::uint64_t key;

    bool operator<(const Placed& other) const {
        return std::pair(group, key) < std::pair(other.group, other.key);
    }
};

}  // namespace

struct SignatureTree::Search {
    Bounder& bounder;
    double limit;
    Run run;
    std::uint64_t order;
    std::vector<PackedRow>& candidates;
    JoinCounts& counts;
};

// While the tree is made, signatures are held twice. They are seldom much wider than their objects.
std::size_t SignatureTree::bytes_per_row(std::size_t size) {
    return 2 * std::min(size + sizeof(Placed), kMaxSignature) + sizeof(Placed) + sizeof(PackedRow);
}

SignatureTree::SignatureTree(const Metric& base, Model model, double noise,
                             std::span<PackedRow> rows)
    : model_(std::move(model)), noise_(noise), rows_(rows) {
    Buffer entries = sort_and_map(base);
    if (model_.mapping->width() == 0) {
        return;
    }
    std::size_t count = rows.size();
    do {
        entries = add_level(entries, count);
        count = (count + kNodeEntries - 1) / kNodeEntries;
    } while (count > 1);
}

// Returns the signatures, one after another.
Buffer SignatureTree::sort_and_map(const Metric& base) {
    const std::size_t width = model_.mapping->width();
    Buffer signatures(rows_.size() * width);
    std::vector<Placed> places;
    places.reserve(rows_.size());
    for (std::uint32_t row = 0; row < rows_.size(); ++row) {
        poll_interrupts();
        Byte* const signature = signatures.data() + row * width;
        model_.mapping->map(base, rows_[row].object(), signature);
        places.push_back({rows_[row].group(), row, model_.curve.key(signature)});
    }
    sort_interruptibly(places);
    const std::vector<PackedRow> unsorted(rows_.begin(), rows_.end());
    Buffer sorted;
    sorted.reserve(signatures.size());
    for (std::size_t i = 0; i < places.size(); ++i) {
        rows_[i] = unsorted[places[i].row];
        groups_.push_back(places[i].group);
        append(sorted, Bytes(signatures).subspan(places[i].row * width, width));
    }
    return sorted;
}

// Takes entries one after another, and returns the boxes of their nodes likewise.
Buffer SignatureTree::add_level(Bytes entries, std::size_t count) {
    const bool leaves = levels_.empty();
    const std::size_t width = entries.size() / count;
    const std::size_t nodes = (count + kNodeEntries - 1) / kNodeEntries;
    Level level{count, leaves ? 1 : levels_.back().rows_per_entry * kNodeEntries, width,
                Buffer(nodes * kNodeEntries * width + kColumnMargin)};
    Buffer boxes;
    for (std::size_t first = 0; first < count; first += kNodeEntries) {
        Box box = model_.mapping->empty_box();
        for (std::size_t slot = 0; slot < std::min(kNodeEntries, count - first); ++slot) {
            const Byte* const entry = &entries[(first + slot) * width];
            for (std::size_t column = 0; column < width; ++column) {
                level.bytes[first * width + column * kNodeEntries + slot] = entry[column];
            }
            box.add(entry, leaves ? entry : entry + width / 2);
        }
        append(boxes, box.corners());
    }
    levels_.push_back(std::move(level));
    return boxes;
}

void SignatureTree::descend(Search& search, std::size_t level, std::size_t node) {
    const Level& own = levels_[level];
    const std::size_t first = node * kNodeEntries;
    const Byte* const low = &own.bytes[first * own.width];
    const Columns columns{low, level == 0 ? low : low + own.width / 2 * kNodeEntries, kNodeEntries,
                          std::min(kNodeEntries, own.entries - first)};
    std::array<Survivor, kNodeEntries> survivors;
    const std::size_t count = search.bounder.select(columns, search.limit, survivors.data());
    search.counts.bounded += level == 0 ? columns.count : 0;
    for (const Survivor& survivor : std::span(survivors).first(count)) {
        const std::size_t entry = first + survivor.slot;
        if (survivor.bound > search.limit || entry * own.rows_per_entry >= search.run.end ||
            (entry + 1) * own.rows_per_entry <= search.run.first) {
            continue;
        }
        if (level > 0) {
            descend(search, level - 1, entry);
        } else if (rows_[entry].order() >= search.order) {
            search.candidates.push_back(rows_[entry]);
        }
    }
}

void SignatureTree::find(Probe& probe, std::vector<PackedRow>& candidates, JoinCounts& counts) {
    const auto [begin, end] = std::equal_range(groups_.begin(), groups_.end(), probe.row.group);
    const std::size_t first = begin - groups_.begin();
    const std::span<PackedRow> group = rows_.subspan(first, end - begin);
    if (levels_.empty() || group.size() < kFewestToBound) {
        std::ranges::copy_if(group, std::back_inserter(candidates),
                             [&](PackedRow row) { return row.order() >= probe.row.order; });
        return;
    }
    const std::unique_ptr<Bounder> bounder = bounder_for(*model_.mapping, probe.ball());
    Search search{*bounder,
                  probe.ball().range.max + noise_,
                  {first, first + group.size()},
                  probe.row.order,
                  candidates,
                  counts};
    descend(search, levels_.size() - 1, 0);
}

}  // namespace metricidx::join
