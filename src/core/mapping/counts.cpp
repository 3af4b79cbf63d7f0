// A mapping for metrics that compare multisets of tokens. Tokens are dealt to a few buckets, and
// the signature counts each bucket. Merging tokens and capping counts can only hide differences,
// so the surplus and the deficit of counts never exceed those of the tokens themselves.
#include <numeric>

#include "core/mapping/families.hpp"
#include "core/mapping/tokens.hpp"

namespace metricidx {
namespace {

// Tokens are hashed to this many slots, and a stored table deals the slots to buckets.
constexpr std::size_t kSlots = 1024;

// A nibble counts to 15. It will do if the busiest bucket holds fewer tokens than this on average.
constexpr double kMostNibbleLoad = 6;

// Single-byte characters and the first bit positions keep a slot of their own.
std::size_t slot_of(std::uint32_t token) {
    return (token + ((token / kSlots * 0x9E3779B1U) >> 22U)) % kSlots;
}

class CountBounder final : public TokenBounder {
public:
    CountBounder(const Mapping& mapping, const Metric& metric, Bytes object, const Query& query)
        : TokenBounder(query), packing_(mapping.packing()), ours_(mapping.width()) {
        mapping.map(metric, object, ours_.data());
    }

    double upper_bound(const Columns& columns, std::size_t slot) const override {
        const unsigned bits = bits_of(packing_);
        const unsigned cap = (1U << bits) - 1;
        unsigned tokens = 0;
        for (std::size_t i = 0; i < ours_.size(); ++i) {
            for (unsigned rest = columns.high[i * columns.stride + slot]; rest != 0;
                 rest >>= bits) {
                if ((rest & cap) == cap) {
                    return query().token_ceiling(kInfinity);
                }
                tokens += rest & cap;
            }
        }
        return query().token_ceiling(tokens);
    }

private:
    std::size_t select_within(const Columns& columns, const Imbalance& most,
                              Survivor* out) const override {
        return select_by_counts(columns, packing_, ours_, most, out);
    }

    Packing packing_;
    Buffer ours_;
};

class CountMapping final : public Mapping {
public:
    CountMapping(Packing packing, std::size_t width, Buffer buckets)
        : packing_(packing), width_(width), buckets_(std::move(buckets)) {}

    MappingKind kind() const override { return MappingKind::Counts; }
    std::size_t width() const override { return width_; }
    Packing packing() const override { return packing_; }
    bool bounds_scores() const override { return true; }

    double cost(const Metric& /*metric*/, std::size_t size) const override {
        return 30 + 3 * static_cast<double>(size);
    }

    void map(const Metric& metric, Bytes object, Byte* signature) const override {
        const unsigned bits = bits_of(packing_);
        std::fill_n(signature, width_, 0);
        tokens_.for_each(metric, object, [&](std::uint32_t token) {
            const unsigned bucket = buckets_[slot_of(token)];
            if (coordinate(packing_, signature, bucket) + 1 < 1U << bits) {
                signature[bucket * bits / 8] += 1U << (bucket * bits % 8);
            }
        });
    }

    std::unique_ptr<Bounder> bounder(const Metric& metric, Bytes object,
                                     Query& query) const override {
        return std::make_unique<CountBounder>(*this, metric, object, query);
    }

    void save(Writer& writer) const override {
        writer.put(packing_);
        writer.put(static_cast<Byte>(width_));
        writer.put_array(buckets_);
    }

private:
    Packing packing_;
    std::size_t width_;
    Buffer buckets_;  // of each slot
    mutable TokenReader tokens_;
};

}  // namespace

Family learn_counts(const Metric& metric, const Sample& sample) {
    const std::vector<double> loads = slot_loads(metric, sample, kSlots, slot_of);
    const double total = std::accumulate(loads.begin(), loads.end(), 0.0);
    Family family;
    for (const std::size_t width : {128, 64, 32, 16, 8}) {
        const double busiest =
            std::max(std::ranges::max(loads), total / static_cast<double>(2 * width));
        const Packing packing = busiest < kMostNibbleLoad ? Packing::Nibble : Packing::Octet;
        const std::vector<std::uint16_t> buckets = deal(loads, width * 8 / bits_of(packing));
        family.mappings.push_back(
            std::make_unique<CountMapping>(packing, width, Buffer(buckets.begin(), buckets.end())));
    }
    return family;
}

std::unique_ptr<Mapping> load_counts(Reader& reader) {
    const auto packing = reader.get<Packing>();
    const std::size_t width = reader.get<Byte>();
    Buffer buckets = reader.get_array<Byte>();
    Reader::require((packing == Packing::Nibble || packing == Packing::Octet) &&
                    width <= kMaxSignature && buckets.size() == kSlots &&
                    std::ranges::max(buckets) < width * 8 / bits_of(packing));
    return std::make_unique<CountMapping>(packing, width, std::move(buckets));
}

}  // namespace metricidx
