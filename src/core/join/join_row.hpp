// A row of either side of a join, and the form in which memory and files hold it.
#pragma once

#include <cassert>

#include "core/common/bytes.hpp"

namespace metricidx::join {

struct JoinRow {
    Bytes tuple;  // the host's, which it gets back aligned for any type
    Bytes object;

    // The key is no object, or no bound holds for it. The host has to test all its pairs.
    bool doubtful = false;

    // Rows pair only within a group, and an inner row only if its order is at least the outer's.
    std::uint32_t group = 0;
    std::uint64_t order = 0;
};

// A header, the tuple and the object, padded to a multiple of kAlignment.
class PackedRow {
public:
    static constexpr std::size_t kAlignment = 8;

    explicit PackedRow(const Byte* start) : start_(start) {}

    // For a tuple and an object of this size together.
    static std::size_t padded(std::size_t size) {
        return (sizeof(Header) + size + kAlignment - 1) / kAlignment * kAlignment;
    }

    static std::size_t size_for(const JoinRow& row) {
        return padded(row.tuple.size() + row.object.size());
    }

    // The buffer's size must be a multiple of kAlignment.
    static PackedRow append_to(Buffer& buffer, const JoinRow& row) {
        assert(buffer.size() % kAlignment == 0);
        const std::size_t start = buffer.size();
        append(buffer, bytes_of(Header{
                           row.order, row.group, static_cast<std::uint32_t>(row.tuple.size()),
                           static_cast<std::uint32_t>(row.object.size()), row.doubtful ? 1U : 0U}));
        append(buffer, row.tuple);
        append(buffer, row.object);
        buffer.resize(start + size_for(row));
        return PackedRow(&buffer[start]);
    }

    JoinRow row() const {
        const Header head = header();
        const Byte* const tuple = start_ + sizeof(Header);
        return {{tuple, head.tuple_size},
                {tuple + head.tuple_size, head.object_size},
                head.doubtful != 0,
                head.group,
                head.order};
    }

    std::size_t size() const {
        return padded(std::size_t{header().tuple_size} + header().object_size);
    }
    void prefetch() const { __builtin_prefetch(start_); }
    std::uint32_t group() const { return header().group; }
    std::uint64_t order() const { return header().order; }
    Bytes object() const { return row().object; }

private:
    struct Header {
        std::uint64_t order;
        std::uint32_t group;
        std::uint32_t tuple_size;
        std::uint32_t object_size;
        std::uint32_t doubtful;
    };

    Header header() const { return load<Header>(start_); }

    const Byte* start_;
};

}  // namespace metricidx::join
