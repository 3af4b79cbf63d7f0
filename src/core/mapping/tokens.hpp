// What the two mappings of tokens share: dealing tokens to buckets, and turning a query's bounds
// into limits for a kernel.
#pragma once

#include "core/mapping/bound_kernels.hpp"
#include "core/mapping/mapping.hpp"

namespace metricidx {

// The mean number of an object's tokens in each of `slots` slots, to which `slot_of` hashes them.
std::vector<double> slot_loads(const Metric& metric, const Sample& sample, std::size_t slots,
                               std::size_t (*slot_of)(std::uint32_t));

// The bucket of each slot. The commonest go first, each to the bucket with the least load so far.
// Slots that the sample never used go round all buckets, as later rows may use nothing else.
std::vector<std::uint16_t> deal(const std::vector<double>& loads, std::size_t buckets);

// Gives the tokens of one object after another, in one buffer.
class TokenReader {
public:
    template <typename Visit>
    void for_each(const Metric& metric, Bytes object, Visit&& visit) {
        tokens_.clear();
        metric.tokens(object, tokens_);
        for (const std::uint32_t token : tokens_) {
            visit(token);
        }
        if (tokens_.size() > kMostKept) {
            tokens_ = std::vector<std::uint32_t>();
        }
    }

private:
    // A model lives long, so it does not keep a buffer of more tokens than this between calls.
    static constexpr std::size_t kMostKept = 4096;

    std::vector<std::uint32_t> tokens_;
};

// Bounds entries by `Query::token_bound`, of a metric or a score.
class TokenBounder : public Bounder {
public:
    explicit TokenBounder(const Query& query) : query_(query) {}

    std::size_t select(const Columns& columns, double limit, Survivor* out) final;
    double least_upper_bound() const final { return query_.token_ceiling(0); }

protected:
    const Query& query() const { return query_; }

    // Runs the mapping's kernel.
    virtual std::size_t select_within(const Columns& columns, const Imbalance& most,
                                      Survivor* out) const = 0;

private:
    const Query& query_;
    std::optional<double> limit_;  // of the last call
    Imbalance most_{};             // that an entry within it can have
};

}  // namespace metricidx
