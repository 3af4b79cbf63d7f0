// The core's only way to storage: numbered pages that can be locked, and changed a few at a time.
#pragma once

#include <boost/container/static_vector.hpp>
#include <optional>
#include <utility>

#include "core/storage/page.hpp"

namespace metricidx {

enum class Lock { Share, Exclusive, ExclusiveIfFree };

class Page;

// The versions of the pages that a search has read. It takes no more once it is full.
struct PageLog {
    std::vector<PageVersion> pages;
    std::size_t most = 0;

    bool full() const { return pages.size() >= most; }
};

// A lock holds off cancellation and has no deadlock detection. Whoever holds one must not call a
// user's metric or do other slow work, and waits for pages only in the order that its tree lays
// down. Any call but `release` and `end_writing` may throw.
class PageStore {
public:
    static constexpr std::size_t kMaxEdit = 4;

    // While this lives, every page that is locked goes into the log, unless that is null.
    class Logging {
    public:
        Logging(PageStore& store, PageLog* log)
            : store_(store), outer_(std::exchange(store.log_, log)) {}
        Logging(const Logging&) = delete;
        Logging& operator=(const Logging&) = delete;
        ~Logging() { store_.log_ = outer_; }

    private:
        PageStore& store_;
        PageLog* outer_;
    };

    // While this lives, `wait_for_writers` waits for that tree. It is a lock with deadlock
    // detection, under which anything may be done. Take it with no page locked.
    class Writing {
    public:
        Writing(PageStore& store, std::uint32_t tree) : store_(store), tree_(tree) {
            store.begin_writing(tree);
        }
        Writing(const Writing&) = delete;
        Writing& operator=(const Writing&) = delete;
        ~Writing() { store_.end_writing(tree_); }

    private:
        PageStore& store_;
        std::uint32_t tree_;
    };

    virtual ~PageStore() = default;

    // Returns false if it cannot wait. No page may be locked.
    virtual bool wait_for_writers(std::uint32_t tree) = 0;

    // How many pages have been locked through this store.
    std::uint64_t locks_taken() const { return locks_taken_; }

    // Throws ErrorCode::Corrupt if the block does not exist or is locked by this caller already.
    Page lock(Block block, Lock mode);

    // Adds block 0 to an empty store, and locks it.
    Page first_page();

    // A free page, locked. It stays free until it is written. This waits for no page lock.
    Page allocate();

    // A page that is said to have `size` bytes of room, or else a free one. The caller must check,
    // and note the true room.
    Page lock_with_room(std::size_t size);

    virtual std::uint32_t size() = 0;

    // Whether all these pages still have these versions. No page may be locked.
    bool unchanged(std::span<const PageVersion> pages);

    // Whether a version is at hand, rather than computed from the whole page.
    virtual bool versions_are_cheap() const { return true; }

    // The free space map. It is only a hint, and may be stale or lost. A free page has kPageSize.
    virtual void note_room(Block block, std::size_t size) = 0;

    // A hint that the block will be locked soon, and its first bytes read. Returns where it
    // probably lies, or null. That address is only for prefetching more.
    virtual const Byte* prefetch(Block /*block*/, std::size_t /*bytes*/) { return nullptr; }

    // Called between the steps of maintenance, with no lock held.
    virtual void pause() = 0;

protected:
    struct Pin {
        const Byte* data;  // null if Lock::ExclusiveIfFree would have to wait
        int handle;
    };

    struct Change {
        int handle;
        const Byte* image;
    };

    virtual bool exists(Block block) { return number(block) < size(); }
    virtual Pin acquire(Block block, Lock mode) = 0;
    virtual void release(int handle) noexcept = 0;
    virtual void begin_writing(std::uint32_t tree) = 0;
    virtual void end_writing(std::uint32_t tree) noexcept = 0;
    virtual Version version_of(int handle) = 0;

    // Of up to kVersionBatch pages that exist and are not locked.
    virtual void read_versions(std::span<const Block> blocks, Version* out) = 0;

    virtual Block extend() = 0;
    virtual Block find_room(std::size_t size) = 0;  // or kNoBlock

    // Replaces exclusively locked pages: all of them or none, even across a crash.
    virtual void write(std::span<const Change> changes) = 0;

private:
    friend class Page;
    friend class Edit;

    bool holds(Block block) const;

    boost::container::static_vector<Block, 64> held_;
    PageLog* log_ = nullptr;
    std::uint64_t locks_taken_ = 0;
};

// A locked page.
class Page {
public:
    Page() = default;
    Page(Page&& other) noexcept { *this = std::move(other); }
    Page& operator=(Page&& other) noexcept;
    ~Page() { unlock(); }

    explicit operator bool() const { return store_ != nullptr; }
    Block block() const { return block_; }
    const Byte* data() const { return pin_.data; }
    PageHeader header() const { return load<PageHeader>(data()); }

    void unlock() noexcept;

private:
    friend class PageStore;
    friend class Edit;

    PageStore* store_ = nullptr;
    Block block_ = kNoBlock;
    PageStore::Pin pin_{};
};

using PageImage = std::array<Byte, kPageSize>;

// One atomic change. A standby locks the pages in the order in which they are added, so add them
// in lock order.
class Edit {
public:
    // The page's next content, which starts as its present one or as zeros.
    Byte* change(const Page& page);
    Byte* overwrite(const Page& page);

    void commit();

private:
    Byte* add(const Page& page);

    PageStore* store_ = nullptr;
    boost::container::static_vector<PageStore::Change, PageStore::kMaxEdit> changes_;
    alignas(8) std::array<PageImage, PageStore::kMaxEdit> images_;
};

}  // namespace metricidx
