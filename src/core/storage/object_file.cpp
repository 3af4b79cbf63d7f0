#include "core/storage/object_file.hpp"

#include <algorithm>
#include <cassert>

#include "core/common/process.hpp"

namespace metricidx {
namespace {

// Slots follow the header. Their records lie back to back from the end of the page downwards.
struct Slot {
    std::uint64_t tag;  // the owner, with the record's place in its chain in bits 48 to 62
    Block next;
    std::uint16_t offset;
    std::uint16_t size;
};

constexpr std::uint64_t kPartMask = 0x7FFFULL << 48U;

static_assert(ObjectFile::kMaxRecord == kPageSize - sizeof(PageHeader) - sizeof(Slot));
static_assert(ObjectFile::kMaxObject / ObjectFile::kMaxRecord <= kPartMask >> 48U);

std::uint64_t tag_of(Owner owner, std::size_t part) {
    assert(part <= kPartMask >> 48U);
    return number(owner) | std::uint64_t{part} << 48U;
}

// Reads a page of objects, or a free page as an empty one.
class Records {
public:
    Records(const Byte* data, Block block)
        : data_(data), block_(block), count_(load<PageHeader>(data).count) {
        expect(slots_end() <= kPageSize, block, "too many object records");
    }

    std::size_t count() const { return count_; }
    std::size_t slots_end() const { return sizeof(PageHeader) + count_ * sizeof(Slot); }
    std::size_t records_start() const { return count_ == 0 ? kPageSize : slot(count_ - 1).offset; }
    Bytes bytes(const Slot& slot) const { return {data_ + slot.offset, slot.size}; }

    // For one more record.
    std::size_t room() const {
        return std::max(records_start() - slots_end(), sizeof(Slot)) - sizeof(Slot);
    }

    Slot slot(std::size_t i) const {
        const auto slot = load<Slot>(data_ + sizeof(PageHeader) + i * sizeof(Slot));
        expect(slot.offset >= slots_end() && slot.offset + slot.size <= static_cast<int>(kPageSize),
               block_, "object record out of bounds");
        return slot;
    }

private:
    const Byte* data_;
    Block block_;
    std::size_t count_;
};

// Adds a record to the image of a page, and returns the room that is left.
std::size_t add_record(Byte* image, Block block, Slot slot, Bytes bytes) {
    const Records records(image, block);
    expect(bytes.size() <= records.room(), block, "object records overlap");
    slot.offset = records.records_start() - bytes.size();
    slot.size = bytes.size();
    std::ranges::copy(bytes, image + slot.offset);
    store(image + records.slots_end(), slot);
    store(image,
          PageHeader{PageKind::Objects, 0, static_cast<std::uint16_t>(records.count() + 1), 0});
    return Records(image, block).room();
}

struct Record {
    Bytes bytes;
    Block next;
};

std::optional<Record> find_record(const Page& page, std::uint64_t tag) {
    if (page.header().kind != PageKind::Objects) {
        return std::nullopt;
    }
    const Records records(page.data(), page.block());
    for (std::size_t i = 0; i < records.count(); ++i) {
        if (const Slot slot = records.slot(i); slot.tag == tag) {
            // Whoever reads it would wait for one cache line after another.
            for (std::size_t at = 0; at < slot.size; at += kCacheLine) {
                __builtin_prefetch(page.data() + slot.offset + at);
            }
            return Record{records.bytes(slot), slot.next};
        }
    }
    return std::nullopt;
}

}  // namespace

Block ObjectFile::write_record(Owner owner, std::size_t part, Bytes bytes, Block next) {
    assert(bytes.size() <= kMaxRecord);
    for (;;) {
        poll_interrupts();
        Page page = store_.lock_with_room(bytes.size());
        const PageKind kind = page.header().kind;
        const bool usable = kind == PageKind::Objects || kind == PageKind::Free;
        std::size_t room = usable ? Records(page.data(), page.block()).room() : 0;
        const bool fits = usable && room >= bytes.size();
        if (fits) {
            Edit edit;
            room = add_record(edit.change(page), page.block(), {tag_of(owner, part), next, 0, 0},
                              bytes);
            edit.commit();
        }
        page.unlock();
        store_.note_room(page.block(), room);
        if (fits) {
            return page.block();
        }
    }
}

// Written from the tail, so that no record links to one that does not exist yet.
ObjectRef ObjectFile::write(Owner owner, Bytes object) {
    Block next = kNoBlock;
    for (std::size_t part = (object.size() + kMaxRecord - 1) / kMaxRecord; part-- > 0;) {
        const Bytes rest = object.subspan(part * kMaxRecord);
        next = write_record(owner, part, rest.first(std::min(rest.size(), kMaxRecord)), next);
    }
    return {next, static_cast<std::uint32_t>(object.size())};
}

std::optional<Bytes> ObjectFile::read(Owner owner, ObjectRef ref, Buffer& scratch) {
    scratch.clear();
    Block block = ref.block;
    for (std::size_t part = 0; block != kNoBlock && part * kMaxRecord < kMaxObject; ++part) {
        Page page = store_.lock(block, Lock::Share);
        const std::optional<Record> record = find_record(page, tag_of(owner, part));
        if (!record) {
            break;
        }
        append(scratch, record->bytes);
        block = record->next;
        page.unlock();
        poll_interrupts();
    }
    if (block == kNoBlock && scratch.size() == ref.size) {
        return scratch;
    }
    expect(vacuumed_since(), block == kNoBlock ? ref.block : block, "missing object record");
    return std::nullopt;
}

std::optional<Bytes> ObjectFile::read(Owner owner, StoredObject stored, Buffer& scratch) {
    if (!stored.external) {
        return stored.bytes;
    }
    return read(owner, ref_of(stored), scratch);
}

std::optional<LentObject> ObjectFile::lend(Tid tid, StoredObject stored) {
    if (!stored.external) {
        return std::nullopt;
    }
    const auto ref = ref_of(stored);
    if (ref.size > kMaxRecord) {
        return std::nullopt;
    }
    Page page = store_.lock(ref.block, Lock::Share);
    const std::optional<Record> record = find_record(page, tag_of(owner_of(tid), 0));
    if (!record || record->bytes.size() != ref.size || record->next != kNoBlock) {
        return std::nullopt;
    }
    return LentObject{std::move(page), record->bytes};
}

// Only the slots, as they tell where the record is.
void ObjectFile::prefetch(StoredObject stored) {
    if (stored.external) {
        const auto ref = ref_of(stored);
        const std::size_t slots = kPageSize / (sizeof(Slot) + ref.size) + 1;
        store_.prefetch(ref.block, sizeof(PageHeader) + slots * sizeof(Slot));
    }
}

std::uint32_t ObjectFile::free_dead(const std::function<bool(Owner)>& is_dead) {
    std::uint32_t free_pages = 0;
    // Readers must learn of the cycle before any record goes. Until then pages are only read.
    bool cycle_started = false;
    for (std::uint32_t n = 1, end = store_.size(); n < end;) {
        store_.pause();
        Page page = store_.lock(Block{n}, cycle_started ? Lock::Exclusive : Lock::Share);
        const PageHeader header = page.header();
        std::size_t room = header.kind == PageKind::Free ? kPageSize : 0;
        Edit edit;
        bool changed = false;
        if (header.kind == PageKind::Objects) {
            const Records records(page.data(), page.block());
            Byte* const image = edit.overwrite(page);
            room = kPageSize;
            for (std::size_t i = 0; i < records.count(); ++i) {
                if (const Slot slot = records.slot(i); !is_dead(Owner{slot.tag & ~kPartMask})) {
                    room = add_record(image, page.block(), slot, records.bytes(slot));
                }
            }
            changed = load<PageHeader>(image).count != records.count();
        } else if (header.kind == PageKind::Node && is_dead(owner_of(header.tree))) {
            edit.overwrite(page);
            room = kPageSize;
            changed = true;
        }
        if (changed && !cycle_started) {
            page.unlock();
            MetaEdit meta(store_);
            ++meta->vacuum_cycle;
            meta.commit();
            cycle_started = true;
            continue;  // with the same page, now locked exclusively
        }
        if (changed) {
            edit.commit();
        }
        page.unlock();
        store_.note_room(Block{n}, room);
        if (room == kPageSize) {
            ++free_pages;
        }
        ++n;
    }
    return free_pages;
}

std::size_t ObjectFile::used_bytes(const Page& page) {
    const Records records(page.data(), page.block());
    std::size_t start = kPageSize;
    for (std::size_t i = 0; i < records.count(); ++i) {
        const Slot slot = records.slot(i);
        expect(std::size_t{slot.offset} + slot.size == start, page.block(),
               "object records overlap");
        start = slot.offset;
    }
    return records.slots_end() + kPageSize - start;
}

}  // namespace metricidx
