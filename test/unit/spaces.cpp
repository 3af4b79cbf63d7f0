#include "spaces.hpp"

#include "core/common/simd.hpp"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <cmath>
#include <map>
#include <numbers>
#include <numeric>
#include <set>

namespace metricidx::test {
namespace {

using Generator = std::function<Item(Random&)>;

Generator picks(const Item& alphabet, std::size_t least, std::size_t most) {
    return [=](Random& random) {
        Item item(least + random.below(most - least + 1));
        for (double& x : item) {
            x = alphabet[random.below(1 + random.below(alphabet.size()))];
        }
        return item;
    };
}

Item numbers_below(std::size_t count) {
    Item numbers(count);
    std::iota(numbers.begin(), numbers.end(), 0);
    return numbers;
}

// Mutants of a few ancestors, so that some are close.
Generator families(const Generator& ancestors, bool same_length) {
    return [=](Random& random) {
        Random family(random.below(6));
        Item item = ancestors(family);
        for (std::size_t edits = random.below(item.size() / 3); edits > 0; --edits) {
            item[random.below(item.size())] = item[random.below(item.size())];
            if (!same_length && random.below(3) == 0) {
                item.erase(item.begin() + static_cast<std::ptrdiff_t>(random.below(item.size())));
            }
        }
        return item;
    };
}

// Points near a plane, with a rare wild one. Every coordinate is a float.
Generator vectors(std::size_t dimensions, double offset, double scale) {
    return [=](Random& random) {
        const double u = random.unit();
        const double v = random.unit() * (random.below(100) == 0 ? 1000 : 1);
        Item item(dimensions);
        for (std::size_t i = 0; i < dimensions; ++i) {
            const auto angle = static_cast<double>(i);
            const double x = u * std::cos(angle) + v * std::sin(angle) + random.unit() / 16;
            item[i] = static_cast<float>(offset + x) * scale;
        }
        return item;
    };
}

// Most fit in a node, some go to the object file, and a few span its pages.
Item mixed_sizes(Random& random) {
    const std::size_t size = random.below(40) == 0 ? 1100 : 20 + random.below(16);
    Item item = numbers_below(size);
    const auto shift = static_cast<double>(random.below(60));
    std::ranges::transform(item, item.begin(), [&](double x) { return x + shift; });
    return item;
}

// Mostly short words of a few letters. The rest, which a small sample lacks, have a run that fills
// a nibble's or a byte's count, or characters of their own.
Item odd_word(Random& random) {
    Item item = picks({'e', 't', 'a', 'o', 'n'}, 0, 8)(random);
    const std::size_t dice = random.below(40);
    if (dice < 3) {
        item.insert(item.end(), dice == 0 ? 260 : 14 + random.below(5), 'e');
    } else if (dice < 8) {
        item.insert(item.begin(), 1 + random.below(2), 0x400 + random.below(3000));
    }
    return item;
}

Item point_set(Random& random) {
    Item item(2 * (1 + random.below(9)));
    const double centre[] = {random.unit(), random.unit()};
    for (std::size_t i = 0; i < item.size(); ++i) {
        item[i] = centre[i % 2] + random.unit() / 8;
    }
    return item;
}

Generator times(double factor, const Generator& generator) {
    return [=](Random& random) {
        Item item = generator(random);
        std::ranges::transform(item, item.begin(), [&](double x) { return x * factor; });
        return item;
    };
}

// Huge, ordinary and tiny values in one table.
Generator any_scale(const Generator& generator) {
    return [=](Random& random) {
        constexpr double kFactors[] = {1e-300, 1e-160, 1e-140, 1, 1e140, 1e154, 1e300};
        return times(kFactors[random.below(std::size(kFactors))], generator)(random);
    };
}

// Varied alike along all axes and in length, as embeddings are. A few are zero.
Generator embeddings(std::size_t dimensions) {
    return [=](Random& random) {
        Random topic(random.below(12));
        const double length = random.below(40) == 0 ? 0 : 0.5 + random.unit();
        Item item(dimensions);
        for (double& x : item) {
            x = static_cast<float>(length * (topic.unit() + 2 * random.unit() - 1.5));
        }
        return item;
    };
}

// With lengths at which sums of floats overflow and underflow.
Generator any_float_scale(const Generator& generator) {
    return [=](Random& random) {
        constexpr double kFactors[] = {0x1p-140, 0x1p-75, 0x1p-40, 1, 1, 0x1p40, 0x1p63, 0x1p100};
        Item item = times(kFactors[random.below(std::size(kFactors))], generator)(random);
        std::ranges::transform(item, item.begin(), [](double x) { return static_cast<float>(x); });
        return item;
    };
}

// Directions so near the first axis that the squares of their differences vanish.
Item near_an_axis(Random& random) {
    return {1, random.unit() * 1e-200, random.unit() * 1e-200};
}

// Longitudes and latitudes up to `spread` degrees from a centre. Latitudes stop at the poles.
Generator places(double longitude, double latitude, double spread) {
    return [=](Random& random) {
        const double east = spread * (2 * random.unit() - 1);
        const double north = spread * (2 * random.unit() - 1);
        return Item{longitude + east, std::clamp(latitude + north, -90.0, 90.0)};
    };
}

// Places within metres of either pole, so that pairs are very near or nearly antipodal.
Item near_a_pole(Random& random) {
    const double latitude = 90 - random.unit() * 1e-4;
    return {720 * random.unit() - 360, random.below(2) == 0 ? latitude : -latitude};
}

Buffer encoded(const Metric& metric, const Value& value) {
    Buffer scratch;
    return copy_of(metric.encode(value, scratch));
}

template <typename T, std::uint32_t Extent = 0>
Buffer array_object(const Metric& metric, const Item& item) {
    const std::vector<T> values(item.begin(), item.end());
    return encoded(metric, {bytes_of(values), sizeof(T), Extent});
}

Buffer bits_object(const Metric& metric, const Item& item) {
    Buffer bytes((item.size() + 7) / 8);
    for (std::size_t i = 0; i < item.size(); ++i) {
        bytes[i / 8] |= static_cast<unsigned>(item[i]) << (7 - i % 8);
    }
    return encoded(metric, {bytes, 1, static_cast<std::uint32_t>(item.size())});
}

Buffer strings_object(const Metric& metric, const Item& item) {
    Buffer bytes;
    for (const double element : item) {
        const std::string text = element == 0 ? "" : std::to_string(static_cast<int>(element));
        append(bytes, bytes_of(static_cast<std::uint32_t>(text.size())));
        bytes.insert(bytes.end(), text.begin(), text.end());
    }
    return encoded(metric, {bytes});
}

double mismatches(const Item& a, const Item& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0, std::plus(), std::not_equal_to());
}

auto norm(double p) {
    return [p](const Item& a, const Item& b) {
        long double sum = 0;
        long double largest = 0;
        for (std::size_t i = 0; i < a.size(); ++i) {
            const long double gap = std::abs(static_cast<long double>(a[i]) - b[i]);
            sum += std::pow(gap, p);
            largest = std::max(largest, gap);
        }
        return static_cast<double>(std::isinf(p) ? largest : std::pow(sum, 1.0L / p));
    };
}

double angle(const Item& a, const Item& b) {
    long double dot = 0;
    long double cross = 0;
    for (std::size_t i = 0; i < a.size(); ++i) {
        dot += static_cast<long double>(a[i]) * b[i];
        for (std::size_t j = 0; j < i; ++j) {
            cross += std::pow(1.0L * a[i] * b[j] - 1.0L * a[j] * b[i], 2);
        }
    }
    return static_cast<double>(std::atan2(std::sqrt(cross), dot));
}

double chord(const Item& a, const Item& b) {
    const auto direction = [](Item item) {
        const double length = norm(2)(item, Item(item.size()));
        for (double& x : item) {
            x = length > 0 ? x / length : 0;
        }
        return item;
    };
    return norm(2)(direction(a), direction(b));
}

double trigram_angle(const Item& a, const Item& b) {
    std::map<std::array<double, 3>, std::array<double, 2>> counts;
    for (const int side : {0, 1}) {
        Item padded = side == 0 ? a : b;
        padded.insert(padded.begin(), 2, 0);
        padded.push_back(0);
        for (std::size_t i = 0; i + 2 < padded.size(); ++i) {
            ++counts[{padded[i], padded[i + 1], padded[i + 2]}][side];
        }
    }
    Item first;
    Item second;
    for (const auto& [trigram, count] : counts) {
        first.push_back(count[0]);
        second.push_back(count[1]);
    }
    return angle(first, second);
}

double set_jaccard(const Item& a, const Item& b) {
    std::set<double> either(a.begin(), a.end());
    const auto sizes = static_cast<double>(either.size() + std::set(b.begin(), b.end()).size());
    either.insert(b.begin(), b.end());
    return either.empty() ? 0 : 2 - sizes / static_cast<double>(either.size());
}

double bit_jaccard(const Item& a, const Item& b) {
    const double different = mismatches(a, b);
    const double common = std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
    return different == 0 ? 0 : different / (different + common);
}

double hausdorff(const Item& a, const Item& b) {
    double farthest = 0;
    for (const auto& [from, to] : {std::pair(a, b), std::pair(b, a)}) {
        for (std::size_t i = 0; i < from.size(); i += 2) {
            double nearest = kInfinity;
            for (std::size_t j = 0; j < to.size(); j += 2) {
                nearest = std::min(nearest, std::hypot(from[i] - to[j], from[i + 1] - to[j + 1]));
            }
            farthest = std::max(farthest, nearest);
        }
    }
    return farthest;
}

constexpr double kMetresPerRadian = 6371008.8;

// Vincenty's formula for a sphere, which has no haversine in it.
double great_circle(const Item& a, const Item& b) {
    constexpr long double kRadian = std::numbers::pi_v<long double> / 180;
    if (a[1] == b[1] && (a[0] == b[0] || std::abs(a[1]) == 90)) {
        return 0;
    }
    const long double from = a[1] * kRadian;
    const long double to = b[1] * kRadian;
    const long double turn = (static_cast<long double>(b[0]) - a[0]) * kRadian;
    const long double east = std::cos(to) * std::sin(turn);
    const long double north =
        std::cos(from) * std::sin(to) - std::sin(from) * std::cos(to) * std::cos(turn);
    const long double up =
        std::sin(from) * std::sin(to) + std::cos(from) * std::cos(to) * std::cos(turn);
    return static_cast<double>(kMetresPerRadian * std::atan2(std::hypot(east, north), up));
}

// Over a millimetre the Earth is flat.
double flat_earth(const Item& a, const Item& b) {
    constexpr double kRadian = std::numbers::pi / 180;
    return kMetresPerRadian * kRadian *
           std::hypot((a[0] - b[0]) * std::cos(a[1] * kRadian), a[1] - b[1]);
}

const Item& form() {
    static const Item matrix{2, 1, 0, 1, 2, 1, 0, 1, 2};
    return matrix;
}

double quadratic(const Item& a, const Item& b) {
    long double sum = 0;
    for (std::size_t i = 0; i < 9; ++i) {
        sum += 1.0L * (a[i / 3] - b[i / 3]) * form()[i] * (a[i % 3] - b[i % 3]);
    }
    return static_cast<double>(std::sqrt(sum));
}

std::unique_ptr<Metric> quadratic_metric() {
    return make_quadratic({bytes_of(form()), sizeof(double), 3});
}

auto named(const char* name) {
    return [name] { return make_metric(name, utf8_charset()); };
}

}  // namespace

double edit_distance(const Item& a, const Item& b) {
    Item row = numbers_below(b.size() + 1);
    for (const double x : a) {
        double diagonal = row[0]++;
        for (std::size_t j = 1; j < row.size(); ++j) {
            const double best = std::min({row[j] + 1, row[j - 1] + 1, diagonal + (x != b[j - 1])});
            diagonal = std::exchange(row[j], best);
        }
    }
    return row.back();
}

Buffer text_object(const Metric& metric, const Item& code_points) {
    Buffer bytes;
    for (const double point : code_points) {
        const auto code = static_cast<unsigned>(point);
        const unsigned more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
        bytes.push_back((more == 0 ? 0 : 0xFF80U >> more) | code >> (6 * more));
        for (unsigned i = more; i-- > 0;) {
            bytes.push_back(0x80U | ((code >> (6 * i)) & 0x3FU));
        }
    }
    return encoded(metric, {bytes});
}

const std::vector<Space>& spaces() {
    static const Item letters{'e', 't', 'a', 0xE9, 'o', 'n', 0x65E5, 's', 'r', 0x1F600, 'x', 'q'};
    const auto floats = array_object<float>;
    const auto doubles = array_object<double>;
    const auto points = array_object<double, 2>;
    const auto l5 = [] { return make_minkowski(5); };
    static const std::vector<Space> all{
        {"words", named("levenshtein"), picks(letters, 0, 12), text_object, edit_distance},
        {"sequences", named("levenshtein"), families(picks(letters, 60, 330), false), text_object,
         edit_distance},
        {"odd_words", named("levenshtein"), odd_word, text_object, edit_distance},
        {"mixed_sizes", named("int8_jaccard"), mixed_sizes, array_object<std::int64_t>,
         set_jaccard},
        {"codes", named("text_hamming"), picks(letters, 9, 9), text_object, mismatches},
        {"ascii_codes", named("text_hamming"), families(picks({'a', 'c', 'g'}, 150, 150), true),
         text_object, mismatches},
        {"int4_minhashes", named("array_hamming"), picks({-1, 0, 7}, 21, 21),
         array_object<std::int32_t>, mismatches},
        {"int8_minhashes", named("array_hamming"),
         families(picks({0, 1, 0x1p32, -0x1p40, -1}, 70, 70), true), array_object<std::int64_t>,
         mismatches},
        {"trigrams", named("trigram_angle"), picks(letters, 0, 20), text_object, trigram_angle},
        {"hashes", named("byte_hamming"), picks({0, 1}, 64, 64), bits_object, mismatches},
        {"long_hashes", named("byte_hamming"), families(picks({0, 1}, 5000, 5000), true),
         bits_object, mismatches},
        {"bit_strings", named("bit_hamming"), picks({0, 1}, 13, 13), bits_object, mismatches},
        {"bit_sets", named("bit_jaccard"), picks({0, 1}, 77, 77), bits_object, bit_jaccard},
        {"fingerprints", named("bytea_jaccard"), picks({0, 1}, 200, 200), bits_object, bit_jaccard},
        {"l1", named("l1"), vectors(11, 0, 1), floats, norm(1)},
        {"l2", named("l2"), vectors(7, 0, 1), floats, norm(2)},
        {"l2_wide", named("l2"), vectors(150, 0, 1), floats, norm(2)},
        {"l2_far", named("l2"), vectors(2, 1e5, 1), floats, norm(2)},
        {"l2_huge", named("l2"), vectors(3, 0, 1e200), doubles, norm(2)},
        {"l2_tiny", named("l2"), vectors(3, 0, 1e-200), doubles, norm(2)},
        {"l2_any_scale", named("l2"), any_scale(vectors(3, 0, 1)), doubles, norm(2)},
        {"l2_embeddings", named("l2"), embeddings(60), floats, norm(2)},
        {"l2_any_float", named("l2"), any_float_scale(embeddings(5)), floats, norm(2)},
        {"cosines", named("cosine_chord"), embeddings(41), floats, chord},
        {"cosines_any_float", named("cosine_chord"), any_float_scale(embeddings(4)), floats, chord},
        {"products", named("product_chord"), embeddings(50), floats, chord},
        {"products_any_float", named("product_chord"), any_float_scale(embeddings(4)), floats,
         chord},
        {"l5", l5, vectors(9, 0, 1), doubles, norm(5)},
        {"l5_any_scale", l5, any_scale(vectors(3, 0, 1)), doubles, norm(5)},
        {"linf", named("linf"), vectors(19, 0, 1), doubles, norm(kInfinity)},
        {"angle", named("angle"), vectors(6, -0.3, 1), floats, angle},
        {"angle_narrow", named("angle"), vectors(4, 1e4, 1), doubles, angle},
        {"angle_tiny", named("angle"), near_an_axis, doubles, angle},
        {"angle_any_scale", named("angle"), any_scale(vectors(3, -0.3, 1)), doubles, angle},
        {"quadratic", quadratic_metric, vectors(3, 0, 1), doubles, quadratic},
        {"quadratic_any_scale", quadratic_metric, any_scale(vectors(3, 0, 1)), doubles, quadratic},
        {"point_sets", named("hausdorff"), point_set, points, hausdorff},
        {"point_sets_huge", named("hausdorff"), times(1e308, point_set), points, hausdorff},
        {"point_sets_tiny", named("hausdorff"), times(1e-170, point_set), points, hausdorff},
        {"point_sets_any_scale", named("hausdorff"), any_scale(point_set), points, hausdorff},
        {"places", named("haversine"), places(0, 0, 100), doubles, great_circle},
        {"places_date_line", named("haversine"), places(180, -17, 0.01), doubles, great_circle},
        {"places_poles", named("haversine"), near_a_pole, doubles, great_circle},
        // So close that rounding their unit vectors reorders them.
        {"places_crowded", named("haversine"), places(8, 50, 1e-13), doubles, flat_earth},
        {"places_tiny", named("haversine"), places(0, 0, 1e-200), doubles, flat_earth},
        {"int4_sets", named("int4_jaccard"), picks(numbers_below(40), 0, 12),
         array_object<std::int32_t>, set_jaccard},
        {"int8_sets", named("int8_jaccard"), picks(numbers_below(900), 0, 400),
         array_object<std::int64_t>, set_jaccard},
        {"trigram_sets", named("trigram_jaccard"), times(0x10101, picks(numbers_below(60), 0, 14)),
         array_object<std::uint32_t>, set_jaccard},
        {"text_sets", named("text_jaccard"), picks(numbers_below(30), 0, 9), strings_object,
         set_jaccard},
    };
    return all;
}

const Space& space_named(std::string_view name) {
    return *std::ranges::find(spaces(), name, &Space::name);
}

void on_every_target(const std::function<void()>& body) {
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
        SCOPED_TRACE(hwy::TargetName(target));
        hwy::SetSupportedTargetsForTest(target);
        body();
    }
    hwy::SetSupportedTargetsForTest(0);
}

}  // namespace metricidx::test
