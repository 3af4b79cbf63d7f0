// The core's storage interfaces, served by the shim.
#pragma once

#include <functional>

#include "bridge/host_workers.hpp"
#include "core/storage/page_store.hpp"
#include "core/storage/workspace.hpp"

namespace metricidx::bridge {

class HostPages final : public PageStore {
public:
    explicit HostPages(MiHostPages* pages) : pages_(pages) {}

    std::uint32_t size() override {
        host(mi_host_page_count(pages_, MI_NO_BLOCK, &known_));
        return known_;
    }

    void note_room(Block block, std::size_t size) override {
        host(mi_host_note_room(pages_, number(block), size));
    }

    const Byte* prefetch(Block block, std::size_t bytes) override {
        return mi_host_page_prefetch(pages_, number(block), bytes);
    }
    bool versions_are_cheap() const override { return mi_host_page_versions_are_cheap(pages_); }
    void pause() override { host(mi_host_pause()); }

    bool wait_for_writers(std::uint32_t tree) override {
        host(mi_host_wait_for_writers(pages_, tree));
        return true;
    }

private:
    // An index never shrinks while it is open.
    bool exists(Block block) override {
        if (number(block) >= known_) {
            host(mi_host_page_count(pages_, number(block), &known_));
        }
        return number(block) < known_;
    }

    Pin acquire(Block block, Lock mode) override {
        Pin pin{};
        host(mi_host_page_lock(pages_, number(block), static_cast<MiLock>(mode), &pin.data,
                               &pin.handle));
        return pin;
    }

    // After a server error, aborting the transaction releases the lock.
    void release(int handle) noexcept override {
        if (!host_failed) {
            mi_host_page_unlock(handle);
        }
    }

    void begin_writing(std::uint32_t tree) override { host(mi_host_begin_writing(pages_, tree)); }

    void end_writing(std::uint32_t tree) noexcept override {
        if (!host_failed) {
            mi_host_end_writing(pages_, tree);
        }
    }

    Version version_of(int handle) override {
        return Version{mi_host_page_version(pages_, handle)};
    }

    void read_versions(std::span<const Block> blocks, Version* out) override {
        read_versions_with(blocks, out, std::bind_front(mi_host_page_versions, pages_));
    }

    Block extend() override {
        std::uint32_t block = 0;
        host(mi_host_page_extend(pages_, &block));
        known_ = block + 1;
        return Block{block};
    }

    Block find_room(std::size_t size) override {
        std::uint32_t block = 0;
        host(mi_host_find_room(pages_, size, &block));
        return Block{block};
    }

    void write(std::span<const Change> changes) override {
        std::array<int, kMaxEdit> handles{};
        std::array<const Byte*, kMaxEdit> images{};
        for (std::size_t i = 0; i < changes.size(); ++i) {
            handles[i] = changes[i].handle;
            images[i] = changes[i].image;
        }
        host(mi_host_page_write(pages_, changes.size(), handles.data(), images.data()));
    }

    MiHostPages* pages_;
    std::uint32_t known_ = 0;
};

class HostFile final : public RecordFile {
public:
    HostFile(MiHostFiles* files, MiFileKind kind) { host(mi_host_file_new(files, kind, &file_)); }

    void put(Bytes head, Bytes tail) override {
        host(mi_host_file_put(file_, head.data(), head.size(), tail.data(), tail.size()));
    }

    std::optional<Bytes> next() override {
        const void* data = nullptr;
        std::size_t size = 0;
        host(mi_host_file_next(file_, &data, &size));
        return bytes_if_any(data, size);
    }

    void discard() override { host(mi_host_file_close(file_)); }

private:
    MiHostFile* file_ = nullptr;
};

class HostWorkspace : public Workspace {
public:
    HostWorkspace(MiHostFiles* files, MiHostWorkerPool* pool, std::size_t memory)
        : files_(files), memory_(memory) {
        if (pool != nullptr) {
            pool_.emplace(pool);
        }
    }

    std::unique_ptr<RecordFile> spool() override {
        return std::make_unique<HostFile>(files_, MI_FILE_SPOOL);
    }
    std::unique_ptr<RecordFile> loop() override {
        return std::make_unique<HostFile>(files_, MI_FILE_LOOP);
    }
    std::unique_ptr<RecordFile> sorter() override {
        return std::make_unique<HostFile>(files_, MI_FILE_SORT);
    }
    WorkerPool* pool() override { return pool_ ? &*pool_ : nullptr; }
    std::size_t memory() const override { return memory_; }

    void report(Phase phase, std::uint64_t done, std::uint64_t total) override {
        mi_host_report(static_cast<MiPhase>(phase), done, total);
    }

private:
    MiHostFiles* files_;
    std::size_t memory_;
    std::optional<HostWorkerPool> pool_;
};

// For work that is no CREATE INDEX. It has no progress to show, and keeps to VACUUM's pace.
class VacuumWorkspace final : public HostWorkspace {
public:
    VacuumWorkspace(MiHostFiles* files, std::size_t memory)
        : HostWorkspace(files, nullptr, memory) {}

    void report(Phase /*phase*/, std::uint64_t /*done*/, std::uint64_t /*total*/) override {
        host(mi_host_pause());
    }
};

}  // namespace metricidx::bridge
