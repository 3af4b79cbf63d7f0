// Hamming and Jaccard distances on bits. A string of bytes is its own object. A string of bits is
// its zero-padded bytes and then one byte that counts the padding.
#include <bit>

#include "core/common/serial.hpp"
#include "core/metric/catalogue.hpp"
#include "core/metric/jaccard.hpp"
#include "core/metric/kernels.hpp"

namespace metricidx {
namespace {

class BitMetric : public Metric {
public:
    BitMetric(Traits traits, bool padded) : Metric(std::move(traits)), padded_(padded) {}

    Bytes encode(const Value& value, Buffer& scratch) const final {
        if (!padded_) {
            return value.data;
        }
        scratch.assign(value.data.begin(), value.data.end());
        scratch.push_back(static_cast<Byte>(value.data.size() * 8 - value.extent));
        return scratch;
    }

    double cost(std::size_t /*a*/, std::size_t b) const final {
        return 10 + static_cast<double>(b) / 16;
    }

    std::uint32_t shape(Bytes object) const final {
        return padded_ ? bits(object).size() * 8 - object.back() : object.size();
    }

    Bytes bits(Bytes object) const {
        Reader::require(!padded_ || !object.empty());
        return object.first(object.size() - (padded_ ? 1 : 0));
    }

    // The bits of an object that is to be compared with `other`.
    Bytes bits_beside(Bytes object, Bytes other) const {
        require_same_shape(shape(object), shape(other));
        Reader::require(object.size() == other.size());
        return bits(object);
    }

private:
    bool padded_;
};

class Hamming final : public BitMetric {
public:
    Hamming(const char* name, bool padded)
        : BitMetric({.name = name,
                     .geometry = Geometry::Bits,
                     .integral = true,
                     .counted = Counted::Bits},
                    padded) {}

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return std::make_unique<Prepared>(*this, object);
    }

private:
    class Prepared final : public Query {
    public:
        Prepared(const BitMetric& metric, Bytes object) : metric_(metric), ours_(copy_of(object)) {}

        double distance(Bytes object, double cutoff) override {
            const Bytes theirs = metric_.bits_beside(object, ours_);
            return static_cast<double>(
                count_different_bits(ours_.data(), theirs.data(), theirs.size(), cutoff));
        }

    private:
        const BitMetric& metric_;
        Buffer ours_;
    };
};

class BitJaccard final : public BitMetric {
public:
    BitJaccard(const char* name, bool padded)
        : BitMetric({.name = name, .geometry = Geometry::Tokens}, padded) {}

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return std::make_unique<Prepared>(*this, object);
    }

    void tokens(Bytes object, std::vector<std::uint32_t>& out) const override {
        std::uint32_t position = 0;
        for (const Byte byte : bits(object)) {
            for (unsigned rest = byte; rest != 0; rest &= rest - 1) {
                out.push_back(position + std::countr_zero(rest));
            }
            position += 8;
        }
    }

private:
    class Prepared final : public JaccardQuery {
    public:
        Prepared(const BitMetric& metric, Bytes object) : metric_(metric), ours_(copy_of(object)) {
            size_ = count_common_bits(object.data(), object.data(), metric.bits(object).size());
        }

        double distance(Bytes object, double /*cutoff*/) override {
            const Bytes theirs = metric_.bits_beside(object, ours_);
            const std::size_t common =
                count_common_bits(ours_.data(), theirs.data(), theirs.size());
            return jaccard(common, common + count_different_bits(ours_.data(), theirs.data(),
                                                                 theirs.size(), kInfinity));
        }

    private:
        const BitMetric& metric_;
        Buffer ours_;
    };
};

}  // namespace

std::unique_ptr<Metric> make_byte_hamming(const Charset& /*charset*/) {
    return std::make_unique<Hamming>("byte_hamming", false);
}

std::unique_ptr<Metric> make_bit_hamming(const Charset& /*charset*/) {
    return std::make_unique<Hamming>("bit_hamming", true);
}

std::unique_ptr<Metric> make_bit_jaccard(const Charset& /*charset*/) {
    return std::make_unique<BitJaccard>("bit_jaccard", true);
}

std::unique_ptr<Metric> make_bytea_jaccard(const Charset& /*charset*/) {
    return std::make_unique<BitJaccard>("bytea_jaccard", false);
}

}  // namespace metricidx
