// The kernels of scores. Their bounds are in mapping_test.cpp, and searches by them in
// model_test.cpp.
#include <gmock/gmock.h>

#include "scores.hpp"

namespace metricidx::test {
namespace {

class EveryScore : public testing::TestWithParam<ScoreCase> {
protected:
    // Both orders, with no cutoff and with cutoffs around the value.
    void check_pair(const Item& row, const Item& centre) {
        SCOPED_TRACE(testing::PrintToString(row) + testing::PrintToString(centre));
        const Buffer first = space.encode(*score, row);
        const Buffer second = space.encode(*score, centre);
        const double naive = GetParam().naive(row, centre);
        double expected = score->traits().negated ? -naive : naive;
        // No formula in another order has the same bits.
        if (score->traits().name == "cosine") {
            expected = score->prepare(second)->distance(first, kInfinity);
            ASSERT_NEAR(expected, naive, naive * 1e-8);
        }
        check_query(*score->prepare(second), first, expected);
        check_query(*score->reversed().prepare(first), second, expected);
    }

    void check_query(Query& query, Bytes object, double expected) {
        ASSERT_EQ(query.distance(object, kInfinity), expected);
        ASSERT_EQ(query.distance(object, expected), expected);
        ASSERT_TRUE(score->traits().range.contains(expected));
        const double least = std::max(score->traits().range.min, -10.0);
        const double between = least + (std::min(expected, 1000.0) - least) * random.unit();
        for (const double cutoff : {least, between, std::nextafter(expected, -kInfinity)}) {
            const double bound = query.distance(object, cutoff);
            ASSERT_TRUE(bound == expected || (cutoff < bound && bound < expected)) << cutoff;
        }
    }

    // Few letters make for many matches and swaps. These are Latin, Cyrillic, Japanese and an
    // emoji.
    Item string_of(std::size_t length) {
        static constexpr double kLetters[] = {'a', 'b', 0xE9, 0x44F, 'c', 0x65E5, 0x1F600, 'd'};
        const std::size_t letters = 2 + random.below(std::size(kLetters) - 1);
        Item item(length);
        std::ranges::generate(item, [&] { return kLetters[random.below(letters)]; });
        return item;
    }

    Item edited(Item item) {
        for (std::size_t edits = random.below(3 + item.size() / 5); edits > 0 && item.size() > 2;
             --edits) {
            const auto at =
                item.begin() + static_cast<std::ptrdiff_t>(random.below(item.size() - 1));
            const std::size_t kind = random.below(4);
            if (kind < 2) {
                std::iter_swap(at, at + 1);
            }
            if (kind == 1 || kind == 2) {
                item.insert(at + 1, 'x');
            } else if (kind == 3) {
                item.erase(at);
            }
        }
        return item;
    }

    std::unique_ptr<Metric> score = GetParam().make();
    Space space = space_named(GetParam().spaces.front());
    Random random;
};

TEST_P(EveryScore, EqualsANaiveKernel) {
    for (const std::string& name : GetParam().spaces) {
        space = space_named(name);
        for (int pair = 0; pair < 300 && !HasFailure(); ++pair) {
            const Item a = space.random(random);
            check_pair(a, pair == 0 ? a : space.random(random));
        }
    }
}

class EveryTextScore : public EveryScore {};

TEST_P(EveryTextScore, EqualsANaiveKernelOnShortValues) {
    for (int pair = 0; pair < 1500 && !HasFailure(); ++pair) {
        const Item a = pair % 2 == 0 ? space.random(random) : string_of(random.below(9));
        check_pair(a, pair % 3 == 0 ? edited(a) : string_of(random.below(9)));
    }
}

TEST_P(EveryTextScore, EqualsANaiveKernelAroundTheEndsOfWords) {
    static constexpr std::size_t kLengths[] = {0, 1, 2, 63, 64, 65, 128, 129, 270};
    for (const std::size_t length : kLengths) {
        for (const std::size_t other : kLengths) {
            const Item a = string_of(length);
            ASSERT_NO_FATAL_FAILURE(check_pair(a, string_of(other)));
            ASSERT_NO_FATAL_FAILURE(check_pair(a, edited(a)));
        }
    }
}

// A swap across the end of a stripe, at the edge of a narrow band.
TEST_P(EveryTextScore, EqualsANaiveKernelOnShiftedSwaps) {
    for (std::ptrdiff_t place = 60; place < 68; ++place) {
        for (const std::size_t shift : {0, 1, 3}) {
            const Item a = string_of(80);
            Item b = a;
            std::iter_swap(b.begin() + place, b.begin() + place + 1);
            b.front() = b.back() = 'y';
            b.insert(b.begin(), shift, 'x');
            ASSERT_NO_FATAL_FAILURE(check_pair(a, b));
        }
    }
}

std::vector<ScoreCase> text_cases() {
    std::vector<ScoreCase> cases = score_cases();
    std::erase_if(cases, [](const ScoreCase& score) { return score.spaces.front() != "words"; });
    return cases;
}

INSTANTIATE_TEST_SUITE_P(, EveryTextScore, testing::ValuesIn(text_cases()),
                         testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(, EveryScore, testing::ValuesIn(score_cases()),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace metricidx::test
