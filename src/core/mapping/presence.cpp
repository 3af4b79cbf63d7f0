// A mapping for sets: a byte for the size, and then a bit for each bucket of tokens, which is set
// if the object has any of them. It shares at most those of the query's tokens that fall in set
// bits.
//
// A box is the AND and the OR of its signatures. The AND of sizes is no more than any of them, and
// their OR no less, so the size needs no treatment of its own.
#include <numeric>

#include "core/mapping/families.hpp"
#include "core/mapping/tokens.hpp"

namespace metricidx {
namespace {

// Tokens are hashed to this many slots, and a stored table deals the slots to buckets.
constexpr unsigned kSetSlotBits = 13;
constexpr std::size_t kSetSlots = 1U << kSetSlotBits;

// A larger set is stored as this.
constexpr unsigned kLargestSize = 255;

// Wider signatures than of this many bits for each token gain too little to be tried.
constexpr double kMostBitsPerToken = 64;

std::size_t set_slot_of(std::uint32_t token) {
    return (token * 0x9E3779B1U) >> (32 - kSetSlotBits);
}

std::size_t buckets_in(std::size_t width) {
    return (width - 1) * 8;
}

class PresenceBounder final : public TokenBounder {
public:
    PresenceBounder(const Query& query, std::vector<BucketProbe> probes, std::size_t size)
        : TokenBounder(query), probes_(std::move(probes)), size_(size) {}

    double upper_bound(const Columns& /*columns*/, std::size_t /*slot*/) const override {
        return query().token_ceiling(kInfinity);
    }

private:
    std::size_t select_within(const Columns& columns, const Imbalance& most,
                              Survivor* out) const override {
        return select_by_presence(columns, probes_, size_, most, out);
    }

    std::vector<BucketProbe> probes_;
    std::size_t size_;
};

class PresenceMapping final : public Mapping {
public:
    PresenceMapping(std::size_t width, std::vector<std::uint16_t> buckets)
        : width_(width), buckets_(std::move(buckets)) {}

    MappingKind kind() const override { return MappingKind::Presence; }
    std::size_t width() const override { return width_; }
    Packing packing() const override { return Packing::Bit; }
    bool boxes_prune() const override { return false; }  // a hundred sets fill most buckets
    bool bounds_scores() const override { return true; }

    double cost(const Metric& /*metric*/, std::size_t size) const override {
        return 30 + static_cast<double>(size);
    }

    void map(const Metric& metric, Bytes object, Byte* signature) const override {
        std::fill_n(signature, width_, 0);
        tokens_.for_each(metric, object, [&](std::uint32_t token) {
            const unsigned bucket = buckets_[set_slot_of(token)];
            signature[1 + bucket / 8] |= 1U << (bucket % 8);
            signature[0] = std::min(signature[0] + 1U, kLargestSize);
        });
    }

    std::unique_ptr<Bounder> bounder(const Metric& metric, Bytes object,
                                     Query& query) const override {
        Buffer counts(buckets_in(width_));
        std::size_t size = 0;
        tokens_.for_each(metric, object, [&](std::uint32_t token) {
            Byte& count = counts[buckets_[set_slot_of(token)]];
            count = std::min(count + 1U, kLargestSize);
            ++size;
        });
        std::vector<BucketProbe> probes;
        for (std::size_t bucket = 0; bucket < counts.size(); ++bucket) {
            if (counts[bucket] > 0) {
                probes.emplace_back(1 + bucket / 8, 1U << (bucket % 8), counts[bucket]);
            }
        }
        return std::make_unique<PresenceBounder>(query, std::move(probes), size);
    }

    void save(Writer& writer) const override {
        writer.put(static_cast<Byte>(width_));
        writer.put_array(buckets_);
    }

private:
    std::size_t width_;
    std::vector<std::uint16_t> buckets_;  // of each slot
    mutable TokenReader tokens_;
};

}  // namespace

Family learn_presence(const Metric& metric, const Sample& sample) {
    const std::vector<double> loads = slot_loads(metric, sample, kSetSlots, set_slot_of);
    const double mean_size = std::accumulate(loads.begin(), loads.end(), 0.0);
    Family family;
    for (const std::size_t width : {128, 64, 32, 24, 16, 8}) {
        if (static_cast<double>(buckets_in(width)) <=
            kMostBitsPerToken * std::max(mean_size, 1.0)) {
            family.mappings.push_back(
                std::make_unique<PresenceMapping>(width, deal(loads, buckets_in(width))));
        }
    }
    return family;
}

std::unique_ptr<Mapping> load_presence(Reader& reader) {
    const std::size_t width = reader.get<Byte>();
    std::vector<std::uint16_t> buckets = reader.get_array<std::uint16_t>();
    Reader::require(width >= 2 && width <= kMaxSignature && buckets.size() == kSetSlots &&
                    std::ranges::max(buckets) < buckets_in(width));
    return std::make_unique<PresenceMapping>(width, std::move(buckets));
}

}  // namespace metricidx
