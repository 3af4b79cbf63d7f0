// The page format of every tree's nodes. An entry is a TID, a fixed number of bytes that are
// stored column by column for the bound kernels, and a payload of any size.
//
//   header | columns[width][capacity] | TIDs[capacity] | payload ends[capacity] | payloads
//
// Appending an entry moves no other, so it changes few bytes and writes little WAL.
#pragma once

#include "core/mapping/signature.hpp"
#include "core/storage/object_file.hpp"

namespace metricidx {

// The offset at which an entry's payload ends. Its top bit says that the payload is external.
inline constexpr std::size_t kPayloadEndSize = sizeof(std::uint16_t);

struct NodeHeader {
    PageHeader page;
    std::uint16_t capacity;
    std::uint16_t width;
    std::uint32_t has_payloads;
    std::array<Byte, 32> extra;  // the tree's own

    // Bytes that an entry takes beside its payload.
    std::size_t slot_size() const {
        return width + kTidSize + (has_payloads != 0 ? kPayloadEndSize : 0);
    }
};

// For all entries of a node.
inline constexpr std::size_t kNodeRoom = kPageSize - sizeof(NodeHeader);

// An entry away from its page.
class Entry {
public:
    Entry() = default;
    Entry(Tid row, Bytes columns, StoredObject payload);

    bool operator==(const Entry&) const = default;

    Byte* payload_bytes() { return bytes_.data() + width_; }
    const Byte* columns() const { return bytes_.data(); }
    StoredObject payload() const {
        return {{bytes_.data() + width_, bytes_.size() - width_}, external_};
    }

    Tid tid{};

private:
    Buffer bytes_;
    std::uint16_t width_ = 0;
    bool external_ = false;
};

// Reads a node in place, and throws ErrorCode::Corrupt rather than read beyond it.
class NodeView {
public:
    NodeView(const Byte* data, Block block);
    explicit NodeView(const Page& page) : NodeView(page.data(), page.block()) {}

    const NodeHeader& header() const { return header_; }
    Block block() const { return block_; }
    unsigned level() const { return header_.page.level; }
    std::size_t count() const { return header_.page.count; }

    // A leaf's columns are signatures, and an inner node's are boxes.
    Columns columns() const {
        const Byte* low = data_ + sizeof(NodeHeader);
        const std::size_t half = level() == 0 ? 0 : header_.width / 2;
        return {low, low + half * header_.capacity, header_.capacity, count()};
    }

    // Copies an entry's columns, `header().width` bytes, to `out`.
    void gather(std::size_t slot, Byte* out) const {
        for (std::size_t i = 0; i < header_.width; ++i) {
            out[i] = data_[sizeof(NodeHeader) + i * header_.capacity + slot];
        }
    }

    Tid tid(std::size_t slot) const { return load_tid(data_ + tids_ + slot * kTidSize); }

    // Points into the page.
    StoredObject payload(std::size_t slot) const {
        if (header_.has_payloads == 0) {
            return {};
        }
        const std::size_t start = start_of(slot);
        const std::size_t end = start_of(slot + 1);
        expect(start <= end && end <= kPageSize, block_, "entry out of bounds");
        return {{data_ + start, end - start}, (end_word(slot) & kExternal) != 0};
    }

    Entry entry(std::size_t slot) const;
    std::vector<Entry> entries() const;
    std::size_t used_bytes() const;

    // Whether `add` would take an entry with such a payload.
    bool has_room(std::size_t payload_size) const;

    // The following change `image`, a copy of this page, and leave the view as it was.

    // Appends an entry, or returns false if the node is full.
    bool add(Byte* image, const Entry& entry) const;

    // Puts an entry before the one at `slot`. It must fit.
    void insert(Byte* image, std::size_t slot, const Entry& entry) const;

    void erase(Byte* image, std::size_t slot) const;

    // Replaces an entry's columns: the reverse of `gather`.
    void scatter(Byte* image, std::size_t slot, const Byte* columns) const;

    // Where a payload can be changed in place.
    Byte* payload_in(Byte* image, std::size_t slot) const {
        return image + (payload(slot).bytes.data() - data_);
    }

    // Formats a node, leaving room for more entries like these. They must fit.
    static void write(Byte* image, NodeHeader header, std::span<const Entry> entries);

private:
    static constexpr std::uint16_t kExternal = 0x8000;

    std::uint16_t end_word(std::size_t slot) const {
        return load<std::uint16_t>(data_ + ends_ + slot * kPayloadEndSize);
    }

    // The offset of a payload. For `count()` it is the end of the last.
    std::size_t start_of(std::size_t slot) const {
        if (slot == 0 || header_.has_payloads == 0) {
            return payloads_;
        }
        return end_word(slot - 1) & (kExternal - 1U);
    }

    bool fits_as_laid_out(std::size_t payload_size) const;
    void move_tail(Byte* image, std::size_t from, std::size_t to, std::size_t start) const;
    void put(Byte* image, std::size_t slot, std::size_t start, const Entry& entry) const;

    const Byte* data_;
    Block block_;
    NodeHeader header_;
    // Offsets of the arrays in the page.
    std::size_t tids_;
    std::size_t ends_;
    std::size_t payloads_;
};

inline std::size_t size_in(const NodeHeader& header, const Entry& entry) {
    return header.slot_size() + entry.payload().bytes.size();
}

std::size_t size_in(const NodeHeader& header, std::span<const Entry> entries);

// Throws if a leaf holds a row twice, from this slot on.
void require_distinct(const NodeView& node, std::size_t first = 0);

}  // namespace metricidx
