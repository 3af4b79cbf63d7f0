// A mapping for metrics that compare multisets of tokens. Tokens are dealt to a few buckets, and
// the signature counts each bucket. Merging tokens and capping counts can only hide differences,
// so the surplus and the deficit of counts never exceed those of the tokens themselves.
#include <numeric>

#include "core/mapping/bound_kernels.hpp"
#include "core/mapping/families.hpp"

namespace metricidx {
namespace {

// Tokens are hashed to this many slots, and a stored table deals the slots to buckets.
constexpr std::size_t kSlots = 1024;

// A nibble counts to 15. It will do if the busiest bucket holds fewer tokens than this on average.
constexpr double kMostNibbleLoad = 6;

// A model lives long, so it does not keep a buffer of more tokens than this between calls.
constexpr std::size_t kMostTokensKept = 4096;

// Single-byte characters and the first bit positions keep a slot of their own.
std::size_t slot_of(std::uint32_t token) {
    return (token + ((token / kSlots * 0x9E3779B1U) >> 22U)) % kSlots;
}

class CountBounder final : public Bounder {
public:
    CountBounder(const Mapping& mapping, const Metric& metric, Bytes object, const Query& query)
        : packing_(mapping.packing()), ours_(mapping.width()), query_(query) {
        mapping.map(metric, object, ours_.data());
    }

    std::size_t select(const Columns& columns, double limit, Survivor* out) override {
        if (limit != limit_) {
            limit_ = limit;
            most_ = {largest([&](unsigned n) { return query_.token_bound(n, 0) <= limit; }),
                     largest([&](unsigned n) { return query_.token_bound(0, n) <= limit; })};
        }
        const std::size_t count = select_by_counts(columns, packing_, ours_, most_, out);
        for (Survivor& survivor : std::span(out, count)) {
            survivor.bound = query_.token_bound(survivor.score >> 16U, survivor.score & 0xFFFFU);
        }
        return count;
    }

    double upper_bound(const Columns& columns, std::size_t slot) const override {
        const unsigned bits = bits_of(packing_);
        const unsigned cap = (1U << bits) - 1;
        unsigned tokens = 0;
        for (std::size_t i = 0; i < ours_.size(); ++i) {
            for (unsigned rest = columns.high[i * columns.stride + slot]; rest != 0;
                 rest >>= bits) {
                if ((rest & cap) == cap) {
                    return query_.token_ceiling(kInfinity);
                }
                tokens += rest & cap;
            }
        }
        return query_.token_ceiling(tokens);
    }

    double least_upper_bound() const override { return query_.token_ceiling(0); }

private:
    // The largest number for which a monotonic condition holds, by binary search.
    template <typename Holds>
    static std::uint16_t largest(Holds holds) {
        unsigned found = 0;
        for (unsigned bit = 1U << 15U; bit != 0; bit >>= 1U) {
            if (holds(found | bit)) {
                found |= bit;
            }
        }
        return found;
    }

    Packing packing_;
    Buffer ours_;
    const Query& query_;
    double limit_ = -1;  // of the last call
    Imbalance most_{};   // that an entry within it can have
};

class CountMapping final : public Mapping {
public:
    CountMapping(Packing packing, std::size_t width, Buffer buckets)
        : packing_(packing), width_(width), buckets_(std::move(buckets)) {}

    MappingKind kind() const override { return MappingKind::Counts; }
    std::size_t width() const override { return width_; }
    Packing packing() const override { return packing_; }

    double cost(const Metric& /*metric*/, std::size_t size) const override {
        return 30 + 3 * static_cast<double>(size);
    }

    void map(const Metric& metric, Bytes object, Byte* signature) const override {
        tokens_.clear();
        metric.tokens(object, tokens_);
        const unsigned bits = bits_of(packing_);
        std::fill_n(signature, width_, 0);
        for (const std::uint32_t token : tokens_) {
            const unsigned bucket = buckets_[slot_of(token)];
            if (coordinate(packing_, signature, bucket) + 1 < 1U << bits) {
                signature[bucket * bits / 8] += 1U << (bucket * bits % 8);
            }
        }
        if (tokens_.size() > kMostTokensKept) {
            tokens_ = std::vector<std::uint32_t>();
        }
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
    mutable std::vector<std::uint32_t> tokens_;
};

// Deals the slots, commonest first, each to the bucket with the least load so far. Slots that the
// sample never used go round all buckets, as later rows may use nothing else.
Buffer deal(const std::vector<double>& loads, std::size_t buckets) {
    std::vector<std::size_t> order(kSlots);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(), [&](std::size_t slot) { return loads[slot]; });
    std::vector<double> totals(buckets);
    Buffer table(kSlots);
    for (const std::size_t slot : order) {
        table[slot] =
            loads[slot] == 0 ? slot % buckets : std::ranges::min_element(totals) - totals.begin();
        totals[table[slot]] += loads[slot];
    }
    return table;
}

}  // namespace

Family learn_counts(const Metric& metric, const Sample& sample) {
    std::vector<double> loads(kSlots);
    std::vector<std::uint32_t> tokens;
    for (const Buffer& object : sample.objects) {
        poll_interrupts();
        tokens.clear();
        metric.tokens(object, tokens);
        for (const std::uint32_t token : tokens) {
            loads[slot_of(token)] += 1 / static_cast<double>(sample.objects.size());
        }
    }
    const double total = std::accumulate(loads.begin(), loads.end(), 0.0);
    Family family;
    for (const std::size_t width : {128, 64, 32, 16, 8}) {
        const double busiest =
            std::max(std::ranges::max(loads), total / static_cast<double>(2 * width));
        const Packing packing = busiest < kMostNibbleLoad ? Packing::Nibble : Packing::Octet;
        family.mappings.push_back(std::make_unique<CountMapping>(
            packing, width, deal(loads, width * 8 / bits_of(packing))));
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
