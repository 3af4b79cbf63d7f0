#include "core/join/splitters.hpp"

#include <bit>
#include <numeric>

#include "core/common/random.hpp"
#include "core/metric/kernels.hpp"

namespace metricidx::join {
namespace {

// Lookups for edits grow with the cube of the radius, and memory for any kind with the radius.
constexpr double kMostEdits = 12;
constexpr double kMostDifferences = 40;

// The least that a part has on average: bits, and bytes of other objects.
constexpr double kFewestPartBits = 6;
constexpr double kFewestPartBytes = 2;

constexpr unsigned kSketchBits = 64;

// Objects of one size have their parts in the same places.
class AlignedSplitter : public Splitter {
public:
    explicit AlignedSplitter(unsigned radius) : radius_(radius) {}

    std::uint64_t look_up(Bytes object, std::vector<Lookup>& lookups) final {
        parts_.clear();
        const std::uint64_t sketch = split(object, parts_);
        for (const std::uint64_t part : parts_) {
            lookups.push_back({part, radius_});
        }
        return sketch;
    }

protected:
    std::size_t part_count() const { return radius_ + 1; }

private:
    unsigned radius_;
    std::vector<std::uint64_t> parts_;
};

class PositionSplitter final : public AlignedSplitter {
public:
    PositionSplitter(const Metric& metric, unsigned radius)
        : AlignedSplitter(radius), metric_(metric) {}

    // Neighbouring positions go to different parts, as they tend to vary together.
    std::uint64_t split(Bytes object, std::vector<std::uint64_t>& parts) override {
        tokens_.clear();
        metric_.tokens(object, tokens_);
        for (std::size_t part = 0; part < part_count(); ++part) {
            std::uint64_t hash = part;
            for (std::size_t i = part; i < tokens_.size(); i += part_count()) {
                hash = scramble(hash + tokens_[i]);
            }
            parts.push_back(hash);
        }
        std::uint64_t sketch = 0;
        for (std::size_t i = 0; i < tokens_.size(); ++i) {
            sketch ^= std::uint64_t{tokens_[i] & 1U} << (i % kSketchBits);
        }
        return sketch;
    }

private:
    const Metric& metric_;
    std::vector<std::uint32_t> tokens_;
};

std::size_t words_in(Bytes object) {
    return (object.size() + sizeof(std::uint64_t) - 1) / sizeof(std::uint64_t);
}

std::uint64_t word_at(Bytes object, std::size_t index) {
    const Bytes rest = object.subspan(index * sizeof(std::uint64_t));
    if (rest.size() >= sizeof(std::uint64_t)) {
        return load<std::uint64_t>(rest.data());
    }
    std::uint64_t word = 0;
    std::memcpy(&word, rest.data(), rest.size());
    return word;
}

// The bits of real hashes are biased and depend on one another. So the parts take turns to pick the
// bit that tells apart most of the random pairs that they cannot yet. Longer objects, whose parts
// are long anyway, repeat the choice that was made for their first word.
std::vector<std::uint64_t> choose_masks(std::span<const PackedRow> rows, std::size_t parts) {
    constexpr std::size_t kPairsPerRow = 2;
    constexpr std::size_t kMostPairs = 1U << 15U;
    const std::size_t pairs = std::min(rows.size() * kPairsPerRow, kMostPairs);
    const std::size_t size = pairs / 8 + 1;
    std::vector<Buffer> differing(kSketchBits, Buffer(size));  // for each bit, a set of pairs
    Random random;
    for (std::size_t pair = 0; pair < pairs && !rows.front().object().empty(); ++pair) {
        const std::uint64_t one = word_at(rows[random.below(rows.size())].object(), 0);
        const std::uint64_t other = word_at(rows[random.below(rows.size())].object(), 0);
        for (std::uint64_t rest = one ^ other; rest != 0; rest &= rest - 1) {
            differing[std::countr_zero(rest)][pair / 8] |= 1U << (pair % 8);
        }
    }
    std::vector<std::uint64_t> masks(parts);
    std::vector<Buffer> colliding(parts, Buffer(size, 0xFF));
    std::vector<unsigned> free(kSketchBits);
    std::iota(free.begin(), free.end(), 0);
    for (std::size_t turn = 0; !free.empty(); ++turn) {
        Buffer& left = colliding[turn % parts];
        std::vector<std::size_t> gains;
        gains.reserve(free.size());
        for (const unsigned bit : free) {
            gains.push_back(count_common_bits(left.data(), differing[bit].data(), size));
        }
        const auto best = free.begin() + (std::ranges::max_element(gains) - gains.begin());
        masks[turn % parts] |= std::uint64_t{1} << *best;
        std::ranges::transform(left, differing[*best], left.begin(),
                               [](Byte kept, Byte parted) -> Byte { return kept & ~parted; });
        free.erase(best);
    }
    return masks;
}

class BitSplitter final : public AlignedSplitter {
public:
    BitSplitter(unsigned radius, std::span<const PackedRow> rows)
        : AlignedSplitter(radius), masks_(choose_masks(rows, part_count())) {}

    std::uint64_t split(Bytes object, std::vector<std::uint64_t>& parts) override {
        const std::size_t words = words_in(object);
        for (const std::uint64_t mask : masks_) {
            std::uint64_t hash = mask;
            for (std::size_t i = 0; i < words; ++i) {
                hash = scramble(hash + (word_at(object, i) & mask));
            }
            parts.push_back(hash);
        }
        std::uint64_t sketch = 0;
        for (std::size_t i = 0; i < words; ++i) {
            sketch ^= word_at(object, i);
        }
        return sketch;
    }

private:
    std::vector<std::uint64_t> masks_;
};

// Pass-Join (Li, Deng, Wang and Feng 2011). A string is cut into even segments. In a string within
// the radius, one of those occurs with no more edits before it than segments, and likewise after
// it.
class EditSplitter final : public Splitter {
public:
    EditSplitter(const Metric& metric, unsigned radius, std::span<const PackedRow> rows)
        : metric_(metric), radius_(radius) {
        for (const PackedRow& row : rows) {
            longest_ = std::max(longest_, std::ssize(row.object()));
        }
    }

    std::uint64_t split(Bytes object, std::vector<std::uint64_t>& parts) override {
        const std::uint64_t sketch = read(object);
        const std::int64_t length = std::ssize(tokens_);
        for (const Segment& segment : segments_of(length)) {
            parts.push_back(name(segment, segment.start));
        }
        return sketch;
    }

    std::uint64_t look_up(Bytes object, std::vector<Lookup>& lookups) override {
        const std::uint64_t sketch = read(object);
        const std::int64_t own = std::ssize(tokens_);
        for (std::int64_t length = std::max<std::int64_t>(own - radius_, 0);
             length <= std::min(own + radius_, longest_); ++length) {
            const std::int64_t gap = own - length;
            // A substitution changes two bits of a sketch at most, and any other edit one.
            const auto most_different = static_cast<unsigned>(2 * radius_ - std::abs(gap));
            for (std::int64_t before = 0; const Segment& segment : segments_of(length)) {
                const std::int64_t start = segment.start;
                const std::int64_t after = radius_ - before;
                const std::int64_t first =
                    std::max({start - before, start + gap - after, std::int64_t{0}});
                const std::int64_t last =
                    std::min({start + before, start + gap + after, own - segment.size});
                for (std::int64_t at = first; at <= last; ++at) {
                    lookups.push_back({name(segment, at), most_different});
                }
                ++before;
            }
        }
        return sketch;
    }

private:
    static constexpr std::uint64_t kHashBase = 0x9E3779B97F4A7C15;

    // The segments of this many lengths are kept, as dividing would take most of a lookup's time.
    static constexpr std::size_t kLengthsKept = 64;

    struct Segment {
        std::int64_t start;
        std::int64_t size;
        std::uint64_t salt;  // tells it from other segments, and from those of other lengths
    };

    struct Cut {
        std::int64_t length = -1;
        std::vector<Segment> segments;
    };

    const std::vector<Segment>& segments_of(std::int64_t length) {
        Cut& cut = cuts_[static_cast<std::size_t>(length) % kLengthsKept];
        if (cut.length != length) {
            const std::int64_t count = radius_ + 1;
            cut.segments.resize(count);
            for (std::int64_t i = 0; i < count; ++i) {
                const std::int64_t start = length * i / count;
                cut.segments[i] = {start, length * (i + 1) / count - start,
                                   scramble(length * count + i)};
            }
            cut.length = length;
        }
        return cut.segments;
    }

    // Of the last object's characters from `at`, as that segment.
    std::uint64_t name(const Segment& segment, std::int64_t at) const {
        return prefix_hashes_[at + segment.size] - prefix_hashes_[at] * powers_[segment.size] +
               segment.salt;
    }

    // A sketch has two bits for each of 32 classes of characters: one occurs, and two do.
    std::uint64_t read(Bytes object) {
        constexpr unsigned kClasses = kSketchBits / 2;
        tokens_.clear();
        metric_.tokens(object, tokens_);
        prefix_hashes_.resize(tokens_.size() + 1);
        while (powers_.size() <= tokens_.size()) {
            powers_.push_back(powers_.back() * kHashBase);
        }
        std::uint64_t sketch = 0;
        for (std::size_t i = 0; i < tokens_.size(); ++i) {
            prefix_hashes_[i + 1] = prefix_hashes_[i] * kHashBase + tokens_[i];
            const std::uint64_t once = std::uint64_t{1} << (tokens_[i] % kClasses);
            sketch |= once | (sketch & once) << kClasses;
        }
        return sketch;
    }

    const Metric& metric_;
    std::int64_t radius_;
    std::int64_t longest_ = 0;  // in bytes, which are no fewer than characters
    std::vector<std::uint32_t> tokens_;
    std::vector<std::uint64_t> prefix_hashes_;
    std::vector<std::uint64_t> powers_{1};
    std::array<Cut, kLengthsKept> cuts_;
};

}  // namespace

bool suits_splitting(const Traits& traits, double radius, std::size_t size) {
    const double part = static_cast<double>(size) / (radius + 1);
    switch (traits.counted) {
        case Counted::Bits:
            return radius <= kMostDifferences && 8 * part >= kFewestPartBits;
        case Counted::Positions:
            return radius <= kMostDifferences && part >= kFewestPartBytes;
        case Counted::Edits:
            return radius <= kMostEdits && part >= kFewestPartBytes;
        case Counted::Other:
            break;
    }
    return false;
}

std::unique_ptr<Splitter> make_splitter(const Metric& function, unsigned radius,
                                        std::span<const PackedRow> rows) {
    if (function.traits().counted == Counted::Bits) {
        return std::make_unique<BitSplitter>(radius, rows);
    }
    if (function.traits().counted == Counted::Positions) {
        return std::make_unique<PositionSplitter>(function, radius);
    }
    return std::make_unique<EditSplitter>(function, radius, rows);
}

}  // namespace metricidx::join
