#include "core/storage/page_store.hpp"

#include <algorithm>

#include "core/common/process.hpp"

namespace metricidx {

bool PageStore::holds(Block block) const {
    return std::find(held_.begin(), held_.end(), block) != held_.end();
}

Page PageStore::lock(Block block, Lock mode) {
    expect(exists(block), block, "link beyond the end of the index");
    expect(!holds(block), block, "cycle of links");
    Page page;
    page.pin_ = acquire(block, mode);
    if (page.pin_.data != nullptr) {
        page.store_ = this;
        page.block_ = block;
        held_.push_back(block);
        ++counters.pages;
        ++locks_taken_;
        if (log_ != nullptr && !log_->full()) {
            log_->pages.push_back({block, version_of(page.pin_.handle)});
        }
    }
    return page;
}

bool PageStore::unchanged(std::span<const PageVersion> pages) {
    std::array<Block, kVersionBatch> blocks{};
    std::array<Version, kVersionBatch> versions{};
    while (!pages.empty()) {
        poll_interrupts();
        const std::size_t count = std::min(pages.size(), kVersionBatch);
        for (std::size_t i = 0; i < count; ++i) {
            blocks[i] = pages[i].block;
            if (!exists(blocks[i])) {
                return false;
            }
        }
        read_versions({blocks.data(), count}, versions.data());
        counters.pages += count;
        for (std::size_t i = 0; i < count; ++i) {
            if (versions[i] != pages[i].version) {
                return false;
            }
        }
        pages = pages.subspan(count);
    }
    return true;
}

Page PageStore::first_page() {
    return lock(extend(), Lock::Exclusive);
}

// Even a page that has just been added may be taken first by another process.
Page PageStore::lock_with_room(std::size_t size) {
    for (;;) {
        Block block = find_room(size);
        block = block == kNoBlock ? extend() : block;
        if (exists(block) && !holds(block) && block != kMetaBlock) {
            if (Page page = lock(block, Lock::ExclusiveIfFree)) {
                return page;
            }
        }
        note_room(block, 0);
    }
}

Page PageStore::allocate() {
    for (;;) {
        Page page = lock_with_room(kPageSize);
        note_room(page.block(), 0);
        if (page.header().kind == PageKind::Free) {
            return page;
        }
    }
}

Page& Page::operator=(Page&& other) noexcept {
    unlock();
    store_ = std::exchange(other.store_, nullptr);
    block_ = other.block_;
    pin_ = other.pin_;
    return *this;
}

void Page::unlock() noexcept {
    if (PageStore* store = std::exchange(store_, nullptr)) {
        *std::find(store->held_.begin(), store->held_.end(), block_) = store->held_.back();
        store->held_.pop_back();
        store->release(pin_.handle);
    }
}

Byte* Edit::add(const Page& page) {
    store_ = page.store_;
    Byte* image = images_.at(changes_.size()).data();
    changes_.push_back({page.pin_.handle, image});
    return image;
}

Byte* Edit::change(const Page& page) {
    return static_cast<Byte*>(std::memcpy(add(page), page.data(), kPageSize));
}

Byte* Edit::overwrite(const Page& page) {
    return static_cast<Byte*>(std::memset(add(page), 0, kPageSize));
}

void Edit::commit() {
    if (!changes_.empty()) {
        store_->write({changes_.data(), changes_.size()});
    }
    changes_.clear();
}

}  // namespace metricidx
