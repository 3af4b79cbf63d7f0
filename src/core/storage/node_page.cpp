#include "core/storage/node_page.hpp"

#include <cassert>

namespace metricidx {

static_assert(std::has_unique_object_representations_v<NodeHeader>);
// With more entries than this their TIDs are the kernels' margin, and with fewer the page is.
static_assert((kColumnMargin / kTidSize + 1) * 2 * kMaxLabelled + kColumnMargin <= kNodeRoom);

Entry::Entry(Tid row, Bytes columns, StoredObject payload)
    : tid(row),
      bytes_(columns.size() + payload.bytes.size()),
      width_(columns.size()),
      external_(payload.external) {
    std::ranges::copy(columns, bytes_.data());
    std::ranges::copy(payload.bytes, payload_bytes());
}

NodeView::NodeView(const Byte* data, Block block)
    : data_(data),
      block_(block),
      header_(load<NodeHeader>(data)),
      tids_(sizeof(NodeHeader) + std::size_t{header_.width} * header_.capacity),
      ends_(tids_ + kTidSize * header_.capacity),
      payloads_(sizeof(NodeHeader) + header_.slot_size() * header_.capacity) {
    expect(header_.page.kind == PageKind::Node && count() <= header_.capacity &&
               header_.width <= 2 * kMaxLabelled && payloads_ <= kPageSize,
           block, "malformed node header");
}

Entry NodeView::entry(std::size_t slot) const {
    std::array<Byte, 2 * kMaxLabelled> columns;
    gather(slot, columns.data());
    return {tid(slot), {columns.data(), header_.width}, payload(slot)};
}

std::vector<Entry> NodeView::entries() const {
    std::vector<Entry> all;
    all.reserve(count() + 1);
    for (std::size_t slot = 0; slot < count(); ++slot) {
        all.push_back(entry(slot));
    }
    return all;
}

std::size_t NodeView::used_bytes() const {
    const std::size_t end = start_of(count());
    expect(payloads_ <= end && end <= kPageSize, block_, "entry out of bounds");
    return count() * header_.slot_size() + end - payloads_;
}

bool NodeView::fits_as_laid_out(std::size_t payload_size) const {
    return count() < header_.capacity && start_of(count()) + payload_size <= kPageSize;
}

bool NodeView::has_room(std::size_t payload_size) const {
    // Laying a node out afresh logs all of it, which is worth it only for a fair amount of room.
    constexpr std::size_t kMostToLayOutAgain = kNodeRoom * 9 / 10;
    const std::size_t needed = used_bytes() + header_.slot_size() + payload_size;
    return fits_as_laid_out(payload_size) || needed <= kMostToLayOutAgain;
}

void NodeView::scatter(Byte* image, std::size_t slot, const Byte* columns) const {
    for (std::size_t i = 0; i < header_.width; ++i) {
        image[sizeof(NodeHeader) + i * header_.capacity + slot] = columns[i];
    }
}

void NodeView::put(Byte* image, std::size_t slot, std::size_t start, const Entry& entry) const {
    scatter(image, slot, entry.columns());
    store_tid(image + tids_ + slot * kTidSize, entry.tid);
    if (header_.has_payloads != 0) {
        const StoredObject payload = entry.payload();
        std::ranges::copy(payload.bytes, image + start);
        const std::size_t end = start + payload.bytes.size();
        store<std::uint16_t>(image + ends_ + slot * kPayloadEndSize,
                             end | (payload.external ? kExternal : 0U));
    }
}

// Makes the entries from slot `from` on follow slot `to`, and their payloads follow `start`.
void NodeView::move_tail(Byte* image, std::size_t from, std::size_t to, std::size_t start) const {
    const std::size_t moved = count() - from;
    const std::size_t first = start_of(from);
    const std::size_t end = start_of(count());
    expect(payloads_ <= first && first <= end && std::max(start, first) + end - first <= kPageSize,
           block_, "entry out of bounds");
    const auto move = [&](std::size_t array, std::size_t size) {
        std::memcpy(image + array + to * size, data_ + array + from * size, moved * size);
    };
    for (std::size_t i = 0; moved > 0 && i < header_.width; ++i) {
        move(sizeof(NodeHeader) + i * header_.capacity, 1);
    }
    move(tids_, kTidSize);
    if (header_.has_payloads != 0) {
        for (std::size_t i = 0; i < moved; ++i) {
            store<std::uint16_t>(image + ends_ + (to + i) * kPayloadEndSize,
                                 end_word(from + i) + start - first);
        }
    }
    std::memcpy(image + start, data_ + first, end - first);
    PageHeader page = header_.page;
    page.count = to + moved;
    store(image, page);
}

void NodeView::insert(Byte* image, std::size_t slot, const Entry& entry) const {
    assert(slot <= count());
    const std::size_t size = entry.payload().bytes.size();
    if (fits_as_laid_out(size)) {
        move_tail(image, slot, slot + 1, start_of(slot) + size);
        put(image, slot, start_of(slot), entry);
    } else {
        std::vector<Entry> all = entries();
        all.insert(all.begin() + static_cast<std::ptrdiff_t>(slot), entry);
        write(image, header_, all);
    }
}

// No trace of a value is left, as VACUUM would not come back for it.
void NodeView::erase(Byte* image, std::size_t slot) const {
    assert(slot < count());
    const std::size_t size = payload(slot).bytes.size();
    move_tail(image, slot + 1, slot, start_of(slot));
    std::memset(image + start_of(count()) - size, 0, size);
}

bool NodeView::add(Byte* image, const Entry& entry) const {
    const bool room = has_room(entry.payload().bytes.size());
    if (room) {
        insert(image, count(), entry);
    }
    return room;
}

void NodeView::write(Byte* image, NodeHeader header, std::span<const Entry> entries) {
    const std::size_t size = size_in(header, entries);
    if (size > kNodeRoom) {
        throw Error(ErrorCode::Corrupt, "entries do not fit their node");
    }
    header.page.count = entries.size();
    header.capacity = entries.empty() ? 0 : entries.size() * kNodeRoom / size;
    std::memset(image, 0, kPageSize);
    store(image, header);
    const NodeView node(image, kNoBlock);
    std::size_t start = node.payloads_;
    for (std::size_t slot = 0; slot < entries.size(); ++slot) {
        node.put(image, slot, start, entries[slot]);
        start += entries[slot].payload().bytes.size();
    }
}

void require_distinct(const NodeView& node, std::size_t first) {
    if (node.level() > 0) {
        return;
    }
    std::vector<Tid> tids;
    for (std::size_t slot = first; slot < node.count(); ++slot) {
        tids.push_back(node.tid(slot));
    }
    std::ranges::sort(tids);
    expect(std::ranges::adjacent_find(tids) == tids.end(), node.block(), "row indexed twice");
}

std::size_t size_in(const NodeHeader& header, std::span<const Entry> entries) {
    std::size_t size = 0;
    for (const Entry& entry : entries) {
        size += size_in(header, entry);
    }
    return size;
}

}  // namespace metricidx
