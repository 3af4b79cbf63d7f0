// What the cache knows of one key of one table under one metric: a mapping, and for each page the
// version last seen, with a sketch of it if that has been learned.
//
// A search can run user code, which can run other searches of the same table or empty the cache. So
// a search holds this and the sketch of its present page by shared pointers, and trusts no index.
#pragma once

#include "core/dcache/budget.hpp"
#include "core/dcache/pace.hpp"
#include "core/dcache/page_sketch.hpp"
#include "core/dcache/sketch_format.hpp"

namespace metricidx::dcache {

class TableSketch {
public:
    // It is closed from the start if the budget has no room for it.
    TableSketch(Budget& budget, std::uint64_t serial);
    TableSketch(const TableSketch&) = delete;
    TableSketch& operator=(const TableSketch&) = delete;
    ~TableSketch() { close(); }

    // Frees the pages. Searches that are still under way find and store nothing.
    void close();
    bool closed() const { return closed_; }

    // No other sketch of this process has the same.
    std::uint64_t serial() const { return serial_; }

    Pace& pace() { return pace_; }
    std::size_t room() const { return budget_.room(); }

    // Null until `adopt`, and then the same for life.
    const SketchFormat* format() const { return format_.get(); }
    void adopt(SketchFormat format, std::uint32_t pages);

    // Whether the format was chosen for circumstances that no longer hold.
    bool outdated() const;

    // The clock ticks when a search begins and when it leaves a replay.
    std::uint64_t now() const { return now_; }
    std::uint64_t tick() { return ++now_; }

    // Follows the size of the table, as far as memory allows. Later pages are not tracked.
    void resize(std::uint32_t pages);
    std::uint32_t tracked() const { return pages_.size(); }

    // The page has this version now. If it had another, its sketch goes. Returns whether it did.
    bool observe(Block block, Version version);

    // How many times `observe` has returned true.
    std::uint64_t changes() const { return changes_; }

    // Whether the version last seen was seen before this tick already.
    bool unchanged_since(Block block, std::uint64_t tick) const {
        return number(block) < pages_.size() && pages_[number(block)].since < tick;
    }

    // Whether a page is worth learning. One that has just changed is likely to change again.
    bool settled(Block block) const;

    bool has_sketch(Block block) const {
        return number(block) < pages_.size() && pages_[number(block)].sketch != nullptr;
    }

    // Of the version last seen, or null.
    std::shared_ptr<const PageSketch> sketch_of(Block block) const {
        return number(block) < pages_.size() ? pages_[number(block)].sketch : nullptr;
    }

    // Does nothing unless the version is the one last seen. Returns false if memory is short.
    bool store(Block block, Version version, std::shared_ptr<const PageSketch> sketch);

    // The share of mapped rows that the latest search could not rule out.
    void note_surviving_share(double share) { surviving_share_ = share; }

private:
    static constexpr std::uint64_t kNever = ~std::uint64_t{0};

    struct PageState {
        std::shared_ptr<const PageSketch> sketch;
        Version version{};
        std::uint64_t since = kNever;  // the tick at which the version was first seen
        bool has_changed = false;
    };

    bool take(std::size_t bytes);
    void give(std::size_t bytes);
    void forget_sketch(PageState& page);

    Budget& budget_;
    std::size_t bytes_ = 0;
    std::uint64_t serial_;
    bool closed_ = false;
    Pace pace_;
    std::unique_ptr<const SketchFormat> format_;
    std::vector<PageState> pages_;
    std::uint64_t now_ = 0;
    std::uint64_t changes_ = 0;
    std::uint64_t pages_when_adopted_ = 0;
    std::size_t room_when_adopted_ = 0;
    std::uint64_t pages_in_table_ = 0;
    std::uint64_t pages_learned_ = 0;
    double surviving_share_ = 0;
};

}  // namespace metricidx::dcache
