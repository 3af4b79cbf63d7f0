// The rows of a Table on versioned pages, for the D-file.
#pragma once

#include "core/dfile/table_reader.hpp"
#include "table.hpp"

namespace metricidx::test {

// A row that is deleted stays on its page until `prune`, which changes the version. So does a row
// that is added, but not one that appears to a snapshot or disappears from it.
class MemoryHeap {
public:
    static constexpr std::uint64_t kRowsPerPage = 12;

    static Tid tid_of(std::uint64_t row) {
        return tid_at(static_cast<Block>(row / kRowsPerPage),
                      static_cast<Offset>(row % kRowsPerPage + 1));
    }

    // Takes the first vacant place.
    Tid add(const Table::Key& key) {
        std::uint64_t row = 0;
        while (stored_.contains(tid_of(row))) {
            ++row;
        }
        stored_[tid_of(row)] = key;
        touch(block_of(tid_of(row)));
        return tid_of(row);
    }

    // Removes the rows that are not among these. No reader may be open.
    void prune(const std::map<Tid, Table::Key>& kept) {
        std::erase_if(stored_, [&](const auto& row) {
            const bool dead = !kept.contains(row.first);
            if (dead) {
                touch(block_of(row.first));
            }
            return dead;
        });
    }

    const std::map<Tid, Table::Key>& stored() const { return stored_; }

    class Reader;

private:
    void touch(Block block) {
        versions_.resize(std::max<std::size_t>(versions_.size(), number(block) + 1));
        versions_[number(block)] = Version{++last_version_};
    }

    std::map<Tid, Table::Key> stored_;
    std::vector<Version> versions_;
    std::uint64_t last_version_ = 0;
    Fingerprint identity_{++last_identity, 0};

    static inline std::uint64_t last_identity = 0;
};

// It sees the rows of `snapshot`. Those with an odd offset that it does not see count as rejected
// by a condition, and the others as invisible.
class MemoryHeap::Reader final : public TableReader, private TablePages {
public:
    Reader(const MemoryHeap& heap, std::map<Tid, Table::Key> snapshot, bool by_pages)
        : heap_(heap), snapshot_(std::move(snapshot)), by_pages_(by_pages) {}

    void rewind() override { at_ = snapshot_.begin(); }

    std::optional<TableRow> next() override {
        return at_ == snapshot_.end() ? std::nullopt : fetch(at_++->first);
    }

    std::optional<TableRow> fetch(Tid tid) override {
        const auto row = snapshot_.find(tid);
        if (row == snapshot_.end()) {
            return std::nullopt;
        }
        return TableRow{tid, row->second};
    }

    bool has(Tid tid) override { return snapshot_.contains(tid); }
    TablePages* pages() override { return by_pages_ ? this : nullptr; }

private:
    Fingerprint identity() const override { return heap_.identity_; }
    std::uint32_t begin() override { return heap_.versions_.size(); }

    void read_versions(std::span<const Block> blocks, Version* out) override {
        for (const Block block : blocks) {
            *out++ = heap_.versions_.at(number(block));
        }
    }

    Opened open(Block block) override {
        block_ = block;
        stored_.clear();
        visible_.clear();
        for (Offset offset = 1; offset <= kRowsPerPage; ++offset) {
            if (!heap_.stored_.contains(tid_at(block, offset))) {
                continue;
            }
            stored_.push_back(offset);
            if (offset % 2 == 1 || has(tid_at(block, offset))) {
                visible_.push_back(offset);
            }
        }
        return {heap_.versions_.at(number(block)), stored_, visible_};
    }

    std::optional<TableRow> row(Offset offset) override { return fetch(tid_at(block_, offset)); }

    const MemoryHeap& heap_;
    std::map<Tid, Table::Key> snapshot_;
    bool by_pages_;
    std::map<Tid, Table::Key>::const_iterator at_;
    Block block_{};
    std::vector<Offset> stored_;
    std::vector<Offset> visible_;
};

}  // namespace metricidx::test
