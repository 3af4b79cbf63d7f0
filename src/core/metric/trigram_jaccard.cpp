// Sets of pg_trgm's trigrams, and its similarity and distance as scores. The host has pg_trgm make
// the trigrams, so a value is an array of its 24-bit numbers.
#include "core/common/random.hpp"
#include "core/metric/catalogue.hpp"
#include "core/metric/score.hpp"
#include "core/metric/sets.hpp"

namespace metricidx {
namespace {

// An object has three bytes for each, the lowest first.
struct TrigramSet {
    using Element = std::uint32_t;
    static constexpr std::size_t kSize = 3;

    static void read(Bytes bytes, std::vector<Element>& out) {
        out.resize(bytes.size() / kSize);
        const Byte* at = bytes.data();
        for (Element& trigram : out) {
            trigram = at[0] | at[1] << 8U | at[2] << 16U;
            at += kSize;
        }
    }

    static void read_value(Bytes bytes, std::vector<Element>& out) {
        for (; bytes.size() >= sizeof(Element); bytes = bytes.subspan(sizeof(Element))) {
            out.push_back(load<Element>(bytes.data()));
        }
    }

    static void write(Element trigram, Buffer& out) {
        for (std::size_t i = 0; i < kSize; ++i) {
            out.push_back(static_cast<Byte>(trigram >> (8 * i)));
        }
    }

    static std::uint32_t token(Element trigram) { return scramble(trigram); }
};

enum class TrigramForm { Similarity, Distance };

// More than a float's rounding can move a value of up to 1.
constexpr double kFloatSlack = 1e-6;

// pg_trgm computes in single precision, and finds no similarity between two strings that have no
// trigram. Each rounding is monotonic, so a bound on the overlap is one on the value.
class TrigramScoreQuery final : public Query {
public:
    TrigramScoreQuery(Bytes centre, TrigramForm form) : set_(centre), form_(form) {}

    double distance(Bytes object, double cutoff) override {
        const double as_distance = form_ == TrigramForm::Similarity ? 1 + cutoff : cutoff;
        return value_of(set_.overlap(object, as_distance + kFloatSlack));
    }

    double token_bound(unsigned surplus, unsigned deficit) const override {
        const std::size_t size = set_.size();
        return value_of({size - std::min<std::size_t>(deficit, size), size + surplus});
    }

    double bound_at(double distance) const override {
        const double most = set_.size() == 0 ? 0 : 1 - distance + kFloatSlack;
        return value_at(static_cast<float>(std::clamp(most, 0.0, 1.0)));
    }

private:
    double value_of(Overlap overlap) const {
        if (overlap.either == 0) {
            return value_at(0);
        }
        return value_at(static_cast<float>(overlap.common) / static_cast<float>(overlap.either));
    }

    double value_at(float similarity) const {
        return form_ == TrigramForm::Similarity ? -similarity
                                                : static_cast<float>(1.0 - similarity);
    }

    SetQuery<TrigramSet> set_;
    TrigramForm form_;
};

class TrigramScore final : public Score {
public:
    TrigramScore(Traits traits, const Charset& charset, TrigramForm form)
        : Score(std::move(traits), make_trigram_jaccard(charset)), form_(form) {}

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return std::make_unique<TrigramScoreQuery>(object, form_);
    }

    double typical_radius(double value, double /*size*/) const override {
        return form_ == TrigramForm::Similarity ? 1 + value : value;
    }

    double looseness() const override { return 1; }

private:
    TrigramForm form_;
};

}  // namespace

std::unique_ptr<Metric> make_trigram_jaccard(const Charset& /*charset*/) {
    return std::make_unique<Jaccard<TrigramSet>>("trigram_jaccard");
}

std::unique_ptr<Metric> make_trigram_similarity(const Charset& charset) {
    return std::make_unique<TrigramScore>(similarity_named("trigram_similarity"), charset,
                                          TrigramForm::Similarity);
}

std::unique_ptr<Metric> make_trigram_distance(const Charset& charset) {
    return std::make_unique<TrigramScore>(Traits{.name = "trigram_distance"}, charset,
                                          TrigramForm::Distance);
}

}  // namespace metricidx
