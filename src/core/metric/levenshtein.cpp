// Edit distance in characters, with unit costs.
#include "core/metric/catalogue.hpp"
#include "core/metric/edit_panel.hpp"
#include "core/metric/myers.hpp"

namespace metricidx {
namespace {

// An edit adds at most one character and removes at most one.
class EditQuery : public Query {
public:
    double token_bound(unsigned surplus, unsigned deficit) const final {
        return std::max(surplus, deficit);
    }

    double token_ceiling(double tokens) const final {
        return std::max(tokens, static_cast<double>(length_));
    }

protected:
    std::size_t length_ = 0;
};

// A whole column of the matrix is one word.
class ShortQuery final : public EditQuery {
public:
    ShortQuery(const Charset& charset, Bytes text) : pattern_(charset, text) {
        length_ = pattern_.length();
    }

    double distance(Bytes object, double cutoff) override {
        const std::size_t least_length = object.size() / kMostCharacterBytes;
        if (least_length > length_ && static_cast<double>(least_length - length_) > cutoff) {
            return static_cast<double>(least_length - length_);
        }
        MyersWord word;
        const auto columns =
            static_cast<std::int64_t>(pattern_.for_each_column(object, [&](std::uint64_t matches) {
                word.advance(matches, {1, 0});
            }));
        return static_cast<double>(columns + word.rise(pattern_.rows()));
    }

private:
    ShortPattern pattern_;
};

class LongQuery final : public EditQuery {
public:
    LongQuery(const Charset& charset, Bytes text) : pattern_(charset, text) {
        length_ = pattern_.length();
    }

    double distance(Bytes object, double cutoff) override {
        return static_cast<double>(myers_.distance(pattern_.symbols(), pattern_.symbols_of(object),
                                                   pattern_.alphabet(), edits_within(cutoff)));
    }

private:
    LongPattern pattern_;
    BandedMyers myers_;
};

class Levenshtein final : public Metric {
public:
    explicit Levenshtein(const Charset& charset)
        : Metric({.name = "levenshtein",
                  .geometry = Geometry::Tokens,
                  .integral = true,
                  .counted = Counted::Edits}),
          charset_(charset) {}

    std::unique_ptr<Query> prepare(Bytes object) const override {
        if (ShortPattern::fits(charset_, object)) {
            return std::make_unique<ShortQuery>(charset_, object);
        }
        return std::make_unique<LongQuery>(charset_, object);
    }

    double cost(std::size_t a, std::size_t b) const override {
        const auto rows = static_cast<double>(a);
        const auto columns = static_cast<double>(b);
        if (a <= kWordBits) {
            return 15 + 2.5 * columns;
        }
        return 100 + 3 * (rows + columns) + rows * columns / 50;
    }

    std::unique_ptr<Panel> prepare_all(std::span<const Buffer> objects) const override {
        return make_edit_panel(charset_, objects);
    }

    // A character that is cut in two is just another character.
    Buffer abridge(Bytes object) const override {
        return copy_of(object.first(std::min(object.size(), kWordBits)));
    }

    void tokens(Bytes object, std::vector<std::uint32_t>& out) const override {
        charset_.for_each(object, [&](Character character) { out.push_back(character); });
    }

private:
    Charset charset_;
};

}  // namespace

std::unique_ptr<Metric> make_levenshtein(const Charset& charset) {
    return std::make_unique<Levenshtein>(charset);
}

}  // namespace metricidx
