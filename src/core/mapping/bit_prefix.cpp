// A mapping for the Hamming distance: an object's leading bytes, which for a hash are all of it.
// A box is the AND and the OR of its signatures. With no bytes at all it prunes nothing, which
// serves any metric.
#include <bit>

#include "core/mapping/bound_kernels.hpp"
#include "core/mapping/families.hpp"

namespace metricidx {
namespace {

class BitBounder final : public Bounder {
public:
    BitBounder(Bytes ours, double unseen_bits) : ours_(copy_of(ours)), unseen_bits_(unseen_bits) {}

    std::size_t select(const Columns& columns, double limit, Survivor* out) override {
        const std::size_t count =
            select_by_bits(columns, ours_, static_cast<Byte>(std::min(limit, 255.0)), out);
        for (Survivor& survivor : std::span(out, count)) {
            survivor.bound = survivor.score;
        }
        return count;
    }

    double upper_bound(const Columns& columns, std::size_t slot) const override {
        double bits = unseen_bits_;
        for (std::size_t i = 0; i < ours_.size(); ++i) {
            const std::size_t at = i * columns.stride + slot;
            bits +=
                std::popcount<Byte>((columns.low[at] ^ ours_[i]) | (columns.high[at] ^ ours_[i]));
        }
        return bits;
    }

private:
    Buffer ours_;
    double unseen_bits_;
};

class BitMapping final : public Mapping {
public:
    BitMapping(std::size_t width, std::size_t object_size)
        : width_(width), object_size_(object_size) {}

    MappingKind kind() const override { return width_ > 0 ? MappingKind::Bits : MappingKind::None; }
    std::size_t width() const override { return width_; }
    Packing packing() const override { return Packing::Bit; }
    bool holds_object() const override { return width_ > 0 && width_ == object_size_; }
    double cost(const Metric& /*metric*/, std::size_t /*size*/) const override { return 5; }

    void map(const Metric& /*metric*/, Bytes object, Byte* signature) const override {
        std::ranges::copy(prefix(object), signature);
    }

    std::unique_ptr<Bounder> bounder(const Metric& /*metric*/, Bytes object,
                                     Query& /*query*/) const override {
        const double unseen = 8 * static_cast<double>(object_size_ - width_);
        return std::make_unique<BitBounder>(prefix(object), width_ > 0 ? unseen : kInfinity);
    }

    void save(Writer& writer) const override {
        writer.put(static_cast<Byte>(width_));
        writer.put(static_cast<std::uint32_t>(object_size_));
    }

private:
    Bytes prefix(Bytes object) const {
        Reader::require(width_ == 0 || object.size() == object_size_);
        return object.first(width_);
    }

    std::size_t width_;
    std::size_t object_size_;
};

}  // namespace

std::unique_ptr<Mapping> no_mapping() {
    return std::make_unique<BitMapping>(0, 0);
}

Family learn_bits(const Metric& /*metric*/, const Sample& sample) {
    const std::size_t size = sample.objects.front().size();
    Family family;
    family.mappings.push_back(std::make_unique<BitMapping>(std::min(size, kMaxSignature), size));
    return family;
}

std::unique_ptr<Mapping> load_bits(Reader& reader) {
    const std::size_t width = reader.get<Byte>();
    const std::size_t size = reader.get<std::uint32_t>();
    Reader::require(width <= std::min(size, kMaxSignature));
    return std::make_unique<BitMapping>(width, size);
}

}  // namespace metricidx
