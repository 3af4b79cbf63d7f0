#include "core/storage/null_list.hpp"

#include "core/common/process.hpp"

namespace metricidx {
namespace {

struct NullHeader {
    PageHeader page;
    Block next;
    std::uint32_t position;  // in the chain, which rules out cycles
};

constexpr std::size_t kCapacity = (kPageSize - sizeof(NullHeader)) / kTidSize;

NullHeader header_of(const Page& page, std::uint32_t least_position) {
    const auto header = load<NullHeader>(page.data());
    expect(header.page.kind == PageKind::Nulls && header.page.count <= kCapacity &&
               header.position >= least_position && header.position + 1 != 0,
           page.block(), "malformed list of null keys");
    return header;
}

std::size_t offset_of(std::size_t slot) {
    return sizeof(NullHeader) + slot * kTidSize;
}

// Adds an empty page after `last`, or starts the chain, unless another process was quicker.
void lengthen(PageStore& pages, Block last) {
    MetaEdit meta(pages);
    Page tail;
    NullHeader header{};
    if (last != kNoBlock) {
        tail = pages.lock(last, Lock::Exclusive);
        header = header_of(tail, 0);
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

// Returns how many of the TIDs the page had room for.
std::size_t add_to_page(PageStore& pages, Block block, std::span<const Tid> tids) {
    const Page page = pages.lock(block, Lock::Exclusive);
    NullHeader header = header_of(page, 0);
    const std::size_t count = std::min(tids.size(), kCapacity - header.page.count);
    if (count == 0) {
        return 0;
    }
    Edit edit;
    Byte* const image = edit.change(page);
    for (const Tid tid : tids.first(count)) {
        store_tid(image + offset_of(header.page.count), tid);
        ++header.page.count;
    }
    store(image, header);
    edit.commit();
    return count;
}

}  // namespace

void add_nulls(PageStore& pages, std::span<const Tid> tids) {
    std::uint32_t full_pages = 0;
    while (!tids.empty()) {
        poll_interrupts();
        const Block block = Meta::read(pages).open_nulls;
        const std::size_t added = block == kNoBlock ? 0 : add_to_page(pages, block, tids);
        tids = tids.subspan(added);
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
    NullHeader header{{}, Meta::read(pages).first_nulls, 0};
    while (header.next != kNoBlock) {
        pages.pause();
        const Page page = pages.lock(header.next, Lock::Exclusive);
        header = header_of(page, header.position + 1);
        const std::size_t before = std::exchange(header.page.count, 0);
        Edit edit;
        Byte* const image = edit.overwrite(page);
        for (std::size_t slot = 0; slot < before; ++slot) {
            if (const Tid tid = load_tid(page.data() + offset_of(slot)); !is_dead(tid)) {
                store_tid(image + offset_of(header.page.count++), tid);
            }
        }
        counts.kept += header.page.count;
        counts.removed += before - header.page.count;
        if (header.page.count != before) {
            store(image, header);
            edit.commit();
        }
        if (first_with_room == kNoBlock && header.page.count < kCapacity) {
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
    while (tids_.empty() && next_ != kNoBlock) {
        poll_interrupts();
        const Page page = store_.lock(next_, Lock::Share);
        const NullHeader header = header_of(page, position_ + 1);
        for (std::size_t slot = header.page.count; slot-- > 0;) {
            tids_.push_back(load_tid(page.data() + offset_of(slot)));
        }
        next_ = header.next;
        position_ = header.position;
    }
    if (tids_.empty()) {
        return std::nullopt;
    }
    const Tid tid = tids_.back();
    tids_.pop_back();
    return tid;
}

}  // namespace metricidx
