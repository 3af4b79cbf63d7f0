// The number of positions at which two strings of one length have different characters.
#include "core/common/random.hpp"
#include "core/metric/catalogue.hpp"
#include "core/metric/kernels.hpp"

namespace metricidx {
namespace {

class HammingQuery final : public Query {
public:
    HammingQuery(const Metric& metric, const Charset& charset, Bytes text)
        : metric_(metric), charset_(charset), bytes_(copy_of(text)) {
        charset.decode(text, ours_);
    }

    double distance(Bytes object, double cutoff) override {
        const std::size_t length = charset_.length(object);
        metric_.require_same_shape(length, ours_.size());
        if (object.size() == length && bytes_.size() == length) {
            return static_cast<double>(
                count_different_bytes(bytes_.data(), object.data(), length, cutoff));
        }
        std::size_t position = 0;
        std::size_t count = 0;
        charset_.for_each(object, [&](Character c) {
            count += c != ours_[position] ? 1 : 0;
            ++position;
        });
        return static_cast<double>(count);
    }

    double token_bound(unsigned surplus, unsigned deficit) const override {
        return std::max(surplus, deficit);
    }

private:
    const Metric& metric_;
    const Charset& charset_;
    Buffer bytes_;
    std::vector<Character> ours_;
};

class TextHamming final : public Metric {
public:
    explicit TextHamming(const Charset& charset)
        : Metric({.name = "text_hamming",
                  .geometry = Geometry::Tokens,
                  .integral = true,
                  .counted = Counted::Positions}),
          charset_(charset) {}

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return std::make_unique<HammingQuery>(*this, charset_, object);
    }

    double cost(std::size_t /*a*/, std::size_t b) const override {
        return 15 + static_cast<double>(b) / 2;
    }

    std::uint32_t shape(Bytes object) const override { return charset_.length(object); }

    // A token is a character at its position.
    void tokens(Bytes object, std::vector<std::uint32_t>& out) const override {
        std::uint64_t position = 0;
        charset_.for_each(object, [&](Character c) {
            ++position;
            out.push_back(scramble(position << 32U | c));
        });
    }

private:
    Charset charset_;
};

}  // namespace

std::unique_ptr<Metric> make_text_hamming(const Charset& charset) {
    return std::make_unique<TextHamming>(charset);
}

}  // namespace metricidx
