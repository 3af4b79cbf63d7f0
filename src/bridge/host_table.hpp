// The table of a D-file, served by the shim.
#pragma once

#include <functional>

#include "bridge/boundary.hpp"
#include "core/dfile/table_reader.hpp"

namespace metricidx::bridge {

class HostTable final : public TableReader, private TablePages {
public:
    HostTable(MiHostTable* table, std::optional<Fingerprint> identity, Encoder& encode)
        : table_(table), identity_(identity), encode_(encode) {}

    void rewind() override { host(mi_host_table_rewind(table_)); }

    std::optional<TableRow> next() override {
        MiRow row;
        host(mi_host_table_next(table_, &row));
        return encoded(row);
    }

    std::optional<TableRow> fetch(Tid tid) override {
        MiRow row;
        host(mi_host_table_fetch(table_, number(tid), &row));
        return encoded(row);
    }

    bool has(Tid tid) override {
        bool found = false;
        host(mi_host_table_has(table_, number(tid), &found));
        return found;
    }

    TablePages* pages() override { return identity_ ? this : nullptr; }

private:
    Fingerprint identity() const override { return identity_.value(); }

    std::uint32_t begin() override {
        std::uint32_t count = 0;
        host(mi_host_table_begin_pages(table_, &count));
        return count;
    }

    void read_versions(std::span<const Block> blocks, Version* out) override {
        read_versions_with(blocks, out, std::bind_front(mi_host_table_versions, table_));
    }

    Opened open(Block block) override {
        MiOpenedPage page;
        host(mi_host_table_open(table_, number(block), &page));
        return {Version{page.version},
                {page.stored, page.stored_count},
                {page.visible, page.visible_count}};
    }

    std::optional<TableRow> row(Offset offset) override {
        MiRow row;
        host(mi_host_table_row(table_, offset, &row));
        return encoded(row);
    }

    std::optional<TableRow> encoded(const MiRow& row) {
        if (!row.found) {
            return std::nullopt;
        }
        return TableRow{Tid{row.tid}, encode_(row.key)};
    }

    MiHostTable* table_;
    std::optional<Fingerprint> identity_;
    Encoder& encode_;
};

}  // namespace metricidx::bridge
