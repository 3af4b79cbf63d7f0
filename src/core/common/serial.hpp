// Writing and reading variable-length structures, in the machine's byte order.
#pragma once

#include "core/common/bytes.hpp"
#include "core/common/error.hpp"

namespace metricidx {

class Writer {
public:
    template <typename T>
    void put(const T& value) {
        append(bytes_, bytes_of(value));
    }

    template <typename T>
    void put_array(const std::vector<T>& values) {
        put(static_cast<std::uint32_t>(values.size()));
        append(bytes_, bytes_of(values));
    }

    const Buffer& bytes() const { return bytes_; }

private:
    Buffer bytes_;
};

// Reads what a Writer wrote, and throws ErrorCode::Corrupt rather than read beyond the end.
class Reader {
public:
    explicit Reader(Bytes bytes) : rest_(bytes) {}

    template <typename T>
    T get() {
        return load<T>(take(sizeof(T)).data());
    }

    template <typename T>
    std::vector<T> get_array() {
        const std::size_t count = get<std::uint32_t>();
        const Bytes bytes = take(count * sizeof(T));
        std::vector<T> values(count);
        if (count > 0) {
            std::memcpy(values.data(), bytes.data(), bytes.size());
        }
        return values;
    }

    Bytes take(std::size_t size) {
        require(size <= rest_.size());
        const Bytes taken = rest_.first(size);
        rest_ = rest_.subspan(size);
        return taken;
    }

    bool at_end() const { return rest_.empty(); }

    static void require(bool well_formed) {
        if (!well_formed) {
            throw Error(ErrorCode::Corrupt, "a stored structure is malformed");
        }
    }

private:
    Bytes rest_;
};

}  // namespace metricidx
