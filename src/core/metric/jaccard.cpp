// The Jaccard distance between sets of integers or strings. An object is its distinct elements in
// ascending order; strings compare as bytes, whatever the collation.
#include "core/metric/jaccard.hpp"

#include <xxhash.h>

#include <algorithm>

#include "core/common/random.hpp"
#include "core/common/serial.hpp"
#include "core/metric/catalogue.hpp"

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

    static void write(Element element, Buffer& out) {
        append(out, bytes_of(static_cast<std::uint32_t>(element.size())));
        out.insert(out.end(), element.begin(), element.end());
    }

    static std::uint32_t token(Element element) {
        return XXH3_64bits(element.data(), element.size());
    }
};

// Testing the cutoff takes a division, so a merge does it only once for this many steps.
constexpr std::size_t kStepsPerCutoffTest = 32;

template <typename Kind>
class SetQuery final : public JaccardQuery {
public:
    explicit SetQuery(Bytes object) : bytes_(copy_of(object)) {
        Kind::read(bytes_, ours_);
        size_ = ours_.size();
    }

    double distance(Bytes object, double cutoff) override {
        Kind::read(object, theirs_);
        const std::size_t total = size_ + theirs_.size();
        std::size_t common = 0;
        std::size_t i = 0;
        std::size_t j = 0;
        for (;;) {
            const std::size_t left = std::min(size_ - i, theirs_.size() - j);
            const double least = jaccard(common + left, total - common - left);
            if (left == 0 || least > cutoff) {
                return least;
            }
            // No step passes more than one element of either set.
            for (std::size_t steps = std::min(left, kStepsPerCutoffTest); steps > 0; --steps) {
                const auto order = ours_[i] <=> theirs_[j];
                common += std::is_eq(order);
                i += std::is_lteq(order);
                j += std::is_gteq(order);
            }
        }
    }

private:
    Buffer bytes_;
    std::vector<typename Kind::Element> ours_;
    std::vector<typename Kind::Element> theirs_;
};

template <typename Kind>
class Jaccard final : public Metric {
public:
    explicit Jaccard(const char* name) : Metric({.name = name, .geometry = Geometry::Tokens}) {}

    Bytes encode(const Value& value, Buffer& scratch) const override {
        auto elements = elements_of(value.data);
        std::ranges::sort(elements);
        elements.erase(std::unique(elements.begin(), elements.end()), elements.end());
        scratch.clear();
        for (const auto& element : elements) {
            Kind::write(element, scratch);
        }
        return scratch;
    }

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return std::make_unique<SetQuery<Kind>>(object);
    }

    double cost(std::size_t a, std::size_t b) const override {
        return 25 + static_cast<double>(a + b) * 0.6;
    }

    void tokens(Bytes object, std::vector<std::uint32_t>& out) const override {
        for (const auto& element : elements_of(object)) {
            out.push_back(Kind::token(element));
        }
    }

private:
    static auto elements_of(Bytes bytes) {
        std::vector<typename Kind::Element> elements;
        Kind::read(bytes, elements);
        return elements;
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
