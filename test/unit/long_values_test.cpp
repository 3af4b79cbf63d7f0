// Kernels on long values, and trees that hold a few of those among short ones.
#include <numeric>

#include "core/index/builder.hpp"
#include "core/metric/linear_algebra.hpp"
#include "table.hpp"

namespace metricidx::test {
namespace {

Item random_text(Random& random, std::size_t length, std::size_t letters, double first = 'a') {
    Item text(length);
    std::ranges::generate(text, [&] { return first + static_cast<double>(random.below(letters)); });
    return text;
}

TEST(EditPanel, GivesTheTextbookDistances) {
    const auto metric = make_levenshtein(utf8_charset());
    on_every_target([&] {
        Random random;
        for (const double first : {97.0, 0x3B1 + 0.0}) {
            std::vector<Item> items;
            std::vector<Buffer> objects;
            for (const std::size_t length : {0, 1, 5, 63, 64, 65, 128, 129, 200, 300, 7}) {
                items.push_back(random_text(random, length, 4, first));
                objects.push_back(text_object(*metric, items.back()));
            }
            const auto panel = metric->prepare_all(objects);
            for (int round = 0; round < 12; ++round) {
                const Item text = random_text(random, random.below(40 * round + 1), 6, first);
                std::vector<double> distances(items.size());
                ASSERT_TRUE(panel->measure(text_object(*metric, text), distances));
                for (std::size_t i = 0; i < items.size(); ++i) {
                    EXPECT_EQ(distances[i], edit_distance(items[i], text));
                }
            }
        }
    });
}

TEST(TrigramAngle, CountsALongTextAsAMapWould) {
    const auto metric = make_trigram_angle(utf8_charset());
    Random random;
    std::array<Item, 2> texts{random_text(random, 300000, 90, 0x3B1),
                              random_text(random, 200000, 80, 0x3B1)};
    std::map<std::array<double, 3>, std::array<double, 2>> counts;
    for (const std::size_t side : {0, 1}) {
        Item padded{0, 0};
        padded.insert(padded.end(), texts[side].begin(), texts[side].end());
        padded.push_back(0);
        for (std::size_t i = 2; i < padded.size(); ++i) {
            ++counts[{padded[i - 2], padded[i - 1], padded[i]}][side];
        }
    }
    std::array<double, 3> sums{};
    for (const auto& [trigram, count] : counts) {
        sums = {sums[0] + count[0] * count[0], sums[1] + count[1] * count[1],
                sums[2] + count[0] * count[1]};
    }
    EXPECT_NEAR(metric->prepare(text_object(*metric, texts[0]))
                    ->distance(text_object(*metric, texts[1]), kInfinity),
                std::acos(sums[2] / std::sqrt(sums[0] * sums[1])), 1e-12);
}

// Of a matrix of low rank that has been rounded to floats, as a real[] would be.
TEST(SquareRoot, OfALargeMatrixGivesItsQuadraticForm) {
    constexpr std::size_t kOrder = 520;
    constexpr std::size_t kRank = 9;
    Random random;
    std::vector<double> basis(kOrder * kRank);
    std::ranges::generate(basis, [&] { return random.unit() - 0.5; });
    Matrix form{kOrder, kOrder, {}};
    for (std::size_t i = 0; i < kOrder * kOrder; ++i) {
        const double* const row = &basis[i / kOrder * kRank];
        form.values.push_back(static_cast<float>(
            std::inner_product(row, row + kRank, &basis[i % kOrder * kRank], 0.0)));
    }
    const double noise = 2e-7 * kOrder;
    const Matrix factor = square_root(form, noise).value();
    for (int pair = 0; pair < 200; ++pair) {
        const std::size_t i = random.below(kOrder);
        const std::size_t j = random.below(kOrder);
        double product = 0;
        for (std::size_t row = 0; row < factor.rows; ++row) {
            product += factor.row(row)[i] * factor.row(row)[j];
        }
        EXPECT_NEAR(product, form.row(i)[j], noise / 10);
    }
    form.values[kOrder + 1] = -1;
    EXPECT_FALSE(square_root(form, noise));
}

constexpr std::size_t kLong = 20000;

// The edit distance, which counts the pairs of two long texts that it is asked about.
class WatchedEdits final : public Metric {
public:
    explicit WatchedEdits(int& pairs)
        : Metric(make_levenshtein(utf8_charset())->traits()), pairs_(pairs) {}

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return std::make_unique<Prepared>(inner_->prepare(object),
                                          object.size() >= kLong ? &pairs_ : nullptr);
    }
    double cost(std::size_t a, std::size_t b) const override { return inner_->cost(a, b); }
    Buffer abridge(Bytes object) const override { return inner_->abridge(object); }
    void tokens(Bytes object, std::vector<std::uint32_t>& out) const override {
        inner_->tokens(object, out);
    }

private:
    struct Prepared final : Query {
        Prepared(std::unique_ptr<Query> query, int* counted)
            : inner(std::move(query)), pairs(counted) {}

        double distance(Bytes object, double cutoff) override {
            if (pairs != nullptr && object.size() >= kLong) {
                ++*pairs;
            }
            return inner->distance(object, cutoff);
        }
        double token_bound(unsigned surplus, unsigned deficit) const override {
            return inner->token_bound(surplus, deficit);
        }

        std::unique_ptr<Query> inner;
        int* pairs;
    };

    std::unique_ptr<Metric> inner_ = make_levenshtein(utf8_charset());
    int& pairs_;
};

class LongTexts : public testing::TestWithParam<Variant> {
protected:
    LongTexts() {
        space_.metric = [this] { return std::make_unique<WatchedEdits>(pairs_); };
    }

    Buffer long_text(Table& table) {
        return text_object(*table.metric, random_text(table.random, kLong, 16));
    }

    int pairs_ = 0;
    Space space_ = space_named("words");
};

TEST_P(LongTexts, AreNotComparedWithOneAnotherByInsertions) {
    Table table(space_, GetParam(), 0);
    for (int i = 0; i < 10; ++i) {
        table.insert(long_text(table));
    }
    table.insert_random(2000);
    EXPECT_EQ(pairs_, 0);
    table.check();
    EXPECT_FALSE(Table::Cursor(table).fetch(kAllRows));
}

TEST_P(LongTexts, NorByABuild) {
    Table table(space_, GetParam(), 0);
    MemoryStore store;
    const Index index{store, table.index.method, *table.metric, {}};
    Builder builder(index, table.workspace);
    for (std::uint64_t row = 1; row <= 2000; ++row) {
        builder.add(Tid{row}, row % 100 == 0 ? long_text(table) : table.random_key());
    }
    builder.finish();
    EXPECT_EQ(pairs_, 0);
    check(index, [](Tid, std::optional<Bytes>, Bytes) {});
}

INSTANTIATE_TEST_SUITE_P(, LongTexts, testing::ValuesIn(methods()),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace metricidx::test
