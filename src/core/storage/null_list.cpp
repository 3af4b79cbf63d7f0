#include "core/storage/null_list.hpp"

#include "core/common/process.hpp"

namespace metricidx {
namespace {

struct NullHeader {
    PageHeader page;
    Block next;
    std::uint32_t position;  // in the chain, which rules out cycles
};

std::size_t capacity_for(std::size_t entry_size) {
    return (kPageSize - sizeof(NullHeader)) / entry_size;
}

NullHeader header_of(const Page& page, std::size_t entry_size, std::uint32_t least_position) {
    const auto header = load<NullHeader>(page.data());
    expect(header.page.kind == PageKind::Nulls && header.page.count <= capacity_for(entry_size) &&
               header.position >= least_position && header.position + 1 != 0,
           page.block(), "malformed list of null keys");
    return header;
}

// Adds an empty page after `last`, or starts the chain, unless another process was quicker.
void lengthen(PageStore& pages, Block last) {
    MetaEdit meta(pages);
    Page tail;
    NullHeader header{};
    if (last != kNoBlock) {
        tail = pages.lock(last, Lock::Exclusive);
        header = header_of(tail, null_entry_size(*meta), 0);
    }
    const Block following = tail ? header.next : meta->first_nulls;
    if (following != kNoBlock) {
        meta->open_nulls = following;
        meta.commit();
        return;
    }
    const Page page = pages.allocate();
    if (tail) {
        header.next = page.block();
        store(meta.edit().change(tail), header);
    } else {
        meta->first_nulls = page.block();
    }
    store(meta.edit().overwrite(page),
          NullHeader{{PageKind::Nulls, 0, 0, 0}, kNoBlock, header.position + 1});
    meta->open_nulls = page.block();
    meta.commit();
}

// Returns how many bytes of the entries the page had room for.
std::size_t add_to_page(PageStore& pages, Block block, std::size_t entry_size, Bytes entries) {
    const Page page = pages.lock(block, Lock::Exclusive);
    NullHeader header = header_of(page, entry_size, 0);
    const std::size_t count =
        std::min(entries.size() / entry_size, capacity_for(entry_size) - header.page.count);
    if (count == 0) {
        return 0;
    }
    Edit edit;
    Byte* const image = edit.change(page);
    std::ranges::copy(entries.first(count * entry_size),
                      image + sizeof(NullHeader) + header.page.count * entry_size);
    header.page.count += count;
    store(image, header);
    edit.commit();
    return count * entry_size;
}

}  // namespace

void append_null(Buffer& entries, Tid tid, Bytes labels) {
    std::array<Byte, kTidSize> stored;
    store_tid(stored.data(), tid);
    append(entries, stored);
    append(entries, labels);
}

void add_nulls(PageStore& pages, Bytes entries) {
    std::uint32_t full_pages = 0;
    while (!entries.empty()) {
        poll_interrupts();
        const Meta meta = Meta::read(pages);
        const Block block = meta.open_nulls;
        const std::size_t added =
            block == kNoBlock ? 0 : add_to_page(pages, block, null_entry_size(meta), entries);
        entries = entries.subspan(added);
        if (added == 0) {
            // Only a cycle has more pages than the index.
            ++full_pages;
            expect(full_pages <= 2 * pages.size(), block, "malformed list of null keys");
            lengthen(pages, block);
        }
    }
}

VacuumCounts remove_nulls(PageStore& pages, const IsDead& is_dead) {
    VacuumCounts counts;
    Block first_with_room = kNoBlock;
    const Meta before_pass = Meta::read(pages);
    const std::size_t entry_size = null_entry_size(before_pass);
    NullHeader header{{}, before_pass.first_nulls, 0};
    while (header.next != kNoBlock) {
        pages.pause();
        const Page page = pages.lock(header.next, Lock::Exclusive);
        header = header_of(page, entry_size, header.position + 1);
        const std::size_t before = std::exchange(header.page.count, 0);
        Edit edit;
        Byte* const image = edit.overwrite(page);
        for (std::size_t slot = 0; slot < before; ++slot) {
            const Byte* const entry = page.data() + sizeof(NullHeader) + slot * entry_size;
            if (!is_dead(load_tid(entry))) {
                std::copy_n(entry, entry_size,
                            image + sizeof(NullHeader) + header.page.count * entry_size);
                ++header.page.count;
            }
        }
        counts.kept += header.page.count;
        counts.removed += before - header.page.count;
        if (header.page.count != before) {
            store(image, header);
            edit.commit();
        }
        if (first_with_room == kNoBlock && header.page.count < capacity_for(entry_size)) {
            first_with_room = page.block();
        }
    }
    if (counts.removed > 0) {
        MetaEdit meta(pages);
        meta->open_nulls = first_with_room;
        meta.commit();
    }
    return counts;
}

std::optional<Tid> NullCursor::next() {
    while (read_ == entries_.size()) {
        if (next_ == kNoBlock) {
            return std::nullopt;
        }
        poll_interrupts();
        const Page page = store_.lock(next_, Lock::Share);
        const NullHeader header = header_of(page, entry_size_, position_ + 1);
        const Byte* const first = page.data() + sizeof(NullHeader);
        entries_.assign(first, first + header.page.count * entry_size_);
        read_ = 0;
        next_ = header.next;
        position_ = header.position;
    }
    return load_tid(&entries_[std::exchange(read_, read_ + entry_size_)]);
}

}  // namespace metricidx
