#include "core/dfile/watched_pages.hpp"

namespace metricidx {

WatchedPages::WatchedPages(TablePages& pages, std::shared_ptr<dcache::TableSketch> sketch)
    : pages_(pages),
      sketch_(std::move(sketch)),
      count_(pages.begin()),
      changes_(sketch_->changes()) {
    sketch_->tick();
    sketch_->resize(count_);
    coverage_.resize(sketch_->tracked(), Coverage::NotYet);
}

void WatchedPages::observe(Block block, Version version) {
    if (!sketch_->observe(block, version)) {
        return;
    }
    ++changes_;
    if (number(block) < tracked() && coverage_[number(block)] == Coverage::Covered) {
        uncover(block);
    }
}

void WatchedPages::validate(std::span<const Block> blocks) {
    std::array<Version, kVersionBatch> versions{};
    assert(blocks.size() <= versions.size());
    pages_.read_versions(blocks, versions.data());
    for (std::size_t i = 0; i < blocks.size(); ++i) {
        observe(blocks[i], versions[i]);
    }
}

TablePages::Opened WatchedPages::open(Block block) {
    const TablePages::Opened opened = pages_.open(block);
    observe(block, opened.version);
    return opened;
}

void WatchedPages::cover(Block block) {
    if (number(block) < tracked() && coverage_[number(block)] == Coverage::NotYet) {
        coverage_[number(block)] = Coverage::Covered;
    }
}

void WatchedPages::uncover(Block block) {
    if (number(block) < tracked()) {
        coverage_[number(block)] = Coverage::Never;
    }
}

bool WatchedPages::describe(dcache::Replay& replay) {
    if (sketch_->closed() || sketch_->changes() != changes_) {
        return false;
    }
    replay.covered.resize(tracked());
    for (std::uint32_t block = 0; block < tracked(); ++block) {
        replay.covered[block] = coverage_[block] == Coverage::Covered;
    }
    replay.tick = sketch_->tick();
    return true;
}

}  // namespace metricidx
