#include "core/dcache/table_sketch.hpp"

#include "core/mapping/families.hpp"

namespace metricidx::dcache {
namespace {

// The cache's entry for the table, and the mapping's own objects.
constexpr std::size_t kTableOverhead = 256;

// A table of this many times the pages deserves a new sample, as does one that got no mapping if
// there is this many times the room.
constexpr std::uint64_t kMostGrowth = 4;

// So does one whose pages have been learned this many times over, if this share of its rows is no
// longer ruled out: its values have drifted.
constexpr std::uint64_t kMostTurnover = 2;
constexpr double kPoorPruning = 0.25;

// Two searches, if each leaves a replay.
constexpr std::uint64_t kTicksToSettle = 3;

}  // namespace

TableSketch::TableSketch(Budget& budget, std::uint64_t serial) : budget_(budget), serial_(serial) {
    closed_ = !take(sizeof(TableSketch) + kTableOverhead);
}

bool TableSketch::take(std::size_t bytes) {
    if (closed_ || !budget_.take(bytes)) {
        return false;
    }
    bytes_ += bytes;
    return true;
}

void TableSketch::give(std::size_t bytes) {
    budget_.give(bytes);
    bytes_ -= bytes;
}

void TableSketch::close() {
    pages_ = std::vector<PageState>();
    give(bytes_);
    closed_ = true;
}

void TableSketch::adopt(SketchFormat format, std::uint32_t pages) {
    if (format_) {
        return;
    }
    room_when_adopted_ = room();
    // Without any format, every search would choose one again.
    if (!take(format.footprint())) {
        format.mapping = no_mapping();
    }
    format_ = std::make_unique<const SketchFormat>(std::move(format));
    pages_when_adopted_ = std::max(pages, 1U);
}

bool TableSketch::outdated() const {
    if (!format_) {
        return false;
    }
    const bool drifted = format_->has_signatures() && !format_->fingerprints &&
                         pages_learned_ > kMostTurnover * pages_in_table_ &&
                         surviving_share_ > kPoorPruning;
    const bool roomier = !format_->has_signatures() && room() > kMostGrowth * room_when_adopted_;
    return drifted || roomier || pages_in_table_ >= kMostGrowth * pages_when_adopted_;
}

void TableSketch::resize(std::uint32_t pages) {
    pages_in_table_ = pages;
    while (pages_.size() > pages) {
        forget_sketch(pages_.back());
        pages_.pop_back();
    }
    // The states of a huge table must leave room for sketches.
    constexpr std::size_t kMostShareForStates = 4;
    const std::size_t most = budget_.limit() / kMostShareForStates / sizeof(PageState);
    const std::size_t capacity = pages_.capacity();
    if (pages > capacity && capacity < most) {
        // A table that has grown will grow again.
        const std::size_t wanted = std::min({std::max<std::size_t>(pages, capacity + capacity / 8),
                                             most, capacity + budget_.room() / sizeof(PageState)});
        if (take((wanted - capacity) * sizeof(PageState))) {
            pages_.reserve(wanted);
        }
    }
    pages_.resize(std::min<std::size_t>(pages, pages_.capacity()));
}

void TableSketch::forget_sketch(PageState& page) {
    if (page.sketch) {
        give(page.sketch->footprint());
        page.sketch.reset();
    }
}

bool TableSketch::observe(Block block, Version version) {
    if (number(block) >= pages_.size()) {
        return false;
    }
    PageState& page = pages_[number(block)];
    if (page.since != kNever && page.version == version) {
        return false;
    }
    forget_sketch(page);
    page.has_changed = page.since != kNever;
    page.version = version;
    page.since = now_;
    ++changes_;
    return true;
}

bool TableSketch::settled(Block block) const {
    if (number(block) >= pages_.size()) {
        return false;
    }
    const PageState& page = pages_[number(block)];
    return !page.has_changed || page.since + kTicksToSettle <= now_;
}

bool TableSketch::store(Block block, Version version, std::shared_ptr<const PageSketch> sketch) {
    if (number(block) >= pages_.size()) {
        return true;
    }
    PageState& page = pages_[number(block)];
    if (page.since == kNever || page.version != version) {
        return true;
    }
    if (!take(sketch->footprint())) {
        return false;
    }
    if (!page.sketch) {
        ++pages_learned_;
    }
    forget_sketch(page);
    page.sketch = std::move(sketch);
    return true;
}

}  // namespace metricidx::dcache
