// The Jaccard distance between sets of integers or strings. An object is its distinct elements in
// ascending order; strings compare as bytes, whatever the collation.
#include <xxhash.h>

#include "core/common/random.hpp"
#include "core/common/serial.hpp"
#include "core/metric/catalogue.hpp"
#include "core/metric/sets.hpp"

namespace metricidx {
namespace {

template <typename T>
struct Integers {
    using Element = T;

    static void read(Bytes bytes, std::vector<T>& out) {
        out.resize(bytes.size() / sizeof(T));
        if (!out.empty()) {
            std::memcpy(out.data(), bytes.data(), out.size() * sizeof(T));
        }
    }

    static void read_value(Bytes bytes, std::vector<T>& out) { read(bytes, out); }
    static void write(T element, Buffer& out) { append(out, bytes_of(element)); }
    static std::uint32_t token(T element) { return scramble(element); }
};

// Values and objects alike are strings that each follow their 32-bit length.
struct Strings {
    using Element = std::string_view;

    static void read(Bytes bytes, std::vector<Element>& out) {
        out.clear();
        for (Reader reader(bytes); !reader.at_end();) {
            const Bytes text = reader.take(reader.get<std::uint32_t>());
            out.emplace_back(reinterpret_cast<const char*>(text.data()), text.size());
        }
    }

    static void read_value(Bytes bytes, std::vector<Element>& out) { read(bytes, out); }

    static void write(Element element, Buffer& out) {
        append(out, bytes_of(static_cast<std::uint32_t>(element.size())));
        out.insert(out.end(), element.begin(), element.end());
    }

    static std::uint32_t token(Element element) {
        return XXH3_64bits(element.data(), element.size());
    }
};

}  // namespace

std::unique_ptr<Metric> make_int4_jaccard(const Charset& /*charset*/) {
    return std::make_unique<Jaccard<Integers<std::int32_t>>>("int4_jaccard");
}

std::unique_ptr<Metric> make_int8_jaccard(const Charset& /*charset*/) {
    return std::make_unique<Jaccard<Integers<std::int64_t>>>("int8_jaccard");
}

std::unique_ptr<Metric> make_text_jaccard(const Charset& /*charset*/) {
    return std::make_unique<Jaccard<Strings>>("text_jaccard");
}

}  // namespace metricidx
