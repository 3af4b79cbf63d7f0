// Storage in memory that can fail at any call, and can let another process run between locks.
#pragma once

#include <algorithm>
#include <deque>
#include <functional>
#include <set>
#include <stdexcept>

#include "core/common/fingerprint.hpp"
#include "core/storage/page_store.hpp"
#include "core/storage/workspace.hpp"

namespace metricidx::test {

struct InjectedFault : std::runtime_error {
    InjectedFault() : std::runtime_error("injected fault") {}
};

class MemoryStore final : public PageStore {
public:
    std::uint32_t size() override { return pages.size(); }
    void pause() override { require(locked() == 0); }

    void note_room(Block block, std::size_t size) override {
        step();
        room.at(number(block)) = size;
    }

    // A writer here is a caller further up the stack, which cannot go on meanwhile.
    bool wait_for_writers(std::uint32_t tree) override { return !writers_.contains(tree); }

    std::size_t locked() const { return locked_; }

    // Pointers to pages stay valid as the store grows.
    std::deque<PageImage> pages;
    std::vector<std::size_t> room;

    long calls_before_fault = -1;     // negative for never
    std::function<void()> meanwhile;  // runs before a lock is taken while none is held

private:
    static void require(bool holds) {
        if (!holds) {
            throw std::logic_error("breach of the locking rules");
        }
    }

    void step() {
        if (calls_before_fault >= 0 && calls_before_fault-- == 0) {
            throw InjectedFault();
        }
    }

    Pin acquire(Block block, Lock mode) override {
        step();
        if (locked_ == 0 && meanwhile) {
            auto other = std::exchange(meanwhile, nullptr);
            other();
            meanwhile = std::move(other);
        }
        ++locked_;
        const int exclusive = mode == Lock::Share ? 0 : 1;
        return {pages[number(block)].data(), static_cast<int>(number(block)) * 2 + exclusive};
    }

    void release(int /*handle*/) noexcept override { --locked_; }

    void begin_writing(std::uint32_t tree) override {
        step();
        writers_.insert(tree);
    }

    void end_writing(std::uint32_t tree) noexcept override { writers_.erase(writers_.find(tree)); }

    Version version_of(int handle) override {
        return Version{fingerprint(Bytes(pages[handle / 2])).low};
    }

    void read_versions(std::span<const Block> blocks, Version* out) override {
        for (const Block block : blocks) {
            const Page page = lock(block, Lock::Share);
            *out++ = version_of(static_cast<int>(number(block)) * 2);
        }
    }

    Block extend() override {
        step();
        room.reserve(pages.size() + 1);
        pages.emplace_back();
        room.push_back(0);
        return Block{size() - 1};
    }

    Block find_room(std::size_t size) override {
        const auto found = std::ranges::find_if(room, [&](std::size_t has) { return has >= size; });
        return found == room.end() ? kNoBlock : static_cast<Block>(found - room.begin());
    }

    void write(std::span<const Change> changes) override {
        step();
        for (const Change& change : changes) {
            require(change.handle % 2 == 1);
            std::memcpy(pages[change.handle / 2].data(), change.image, kPageSize);
        }
    }

    std::size_t locked_ = 0;
    std::multiset<std::uint32_t> writers_;
};

class MemoryWorkspace final : public Workspace {
public:
    std::unique_ptr<RecordFile> spool() override {
        if (disk_is_full) {
            throw InjectedFault();
        }
        return std::make_unique<File>(false);
    }
    std::unique_ptr<RecordFile> loop() override { return spool(); }
    std::unique_ptr<RecordFile> sorter() override { return std::make_unique<File>(true); }
    std::size_t memory() const override { return bytes; }
    void report(Phase /*phase*/, std::uint64_t /*done*/, std::uint64_t /*total*/) override {}

    std::size_t bytes = 1U << 17U;
    bool disk_is_full = false;

private:
    class File final : public RecordFile {
    public:
        explicit File(bool sorted) : sorted_(sorted) {}

        void put(Bytes head, Bytes tail) override {
            append(records_.emplace_back(copy_of(head)), tail);
        }

        std::optional<Bytes> next() override {
            if (position_ == 0 && sorted_) {
                std::ranges::sort(records_, std::ranges::lexicographical_compare);
            }
            if (position_ == records_.size()) {
                position_ = 0;
                return std::nullopt;
            }
            return records_[position_++];
        }

        void discard() override { records_.clear(); }

    private:
        bool sorted_;
        std::vector<Buffer> records_;
        std::size_t position_ = 0;
    };
};

}  // namespace metricidx::test
