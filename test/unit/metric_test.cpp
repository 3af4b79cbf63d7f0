#include <edlib.h>
#include <gmock/gmock.h>

#define BOOST_ALLOW_DEPRECATED_HEADERS  // which Boost.Geometry 1.74 includes itself
#include <boost/geometry.hpp>
#include <numbers>
#include <set>

#include "core/metric/axioms.hpp"
#include "core/metric/kernels.hpp"
#include "scores.hpp"

namespace metricidx::test {
namespace {

class EveryMetric : public testing::TestWithParam<Space> {
protected:
    const Space& space = GetParam();
    std::unique_ptr<Metric> metric = space.metric();
    Random random;
};

TEST_P(EveryMetric, AgreesWithANaiveKernelAndHasTheSameBitsOnEveryTarget) {
    for (int pair = 0; pair < 60; ++pair) {
        const Item a = space.random(random);
        const Item b = pair == 0 ? a : space.random(random);
        const double expected = space.naive(a, b);
        std::set<double> results;
        on_every_target([&] {
            const Buffer first = space.encode(*metric, a);
            const Buffer second = space.encode(*metric, b);
            results.insert(metric->prepare(first)->distance(second, kInfinity));
            results.insert(metric->prepare(second)->distance(first, kInfinity));
        });
        ASSERT_EQ(results.size(), 1U);
        ASSERT_NEAR(*results.begin(), expected, expected * 1e-9);
    }
}

TEST_P(EveryMetric, IsExactWithinACutoffAndALowerBoundBeyondIt) {
    on_every_target([&] {
        for (int pair = 0; pair < 60; ++pair) {
            const auto query = metric->prepare(space.random_object(*metric, random));
            const Buffer object = space.random_object(*metric, random);
            const double exact = query->distance(object, kInfinity);
            ASSERT_EQ(query->distance(object, exact), exact);
            for (const double cutoff : {0.0, exact * random.unit(), std::nextafter(exact, 0.0)}) {
                const double bound = query->distance(object, cutoff);
                ASSERT_TRUE(bound == exact || (cutoff < bound && bound < exact));
            }
        }
    });
}

TEST_P(EveryMetric, KeepsTheRulesOfMetrics) {
    for (int round = 0; round < 3; ++round) {
        std::vector<Buffer> objects(100);
        std::ranges::generate(objects, [&] { return space.random_object(*metric, random); });
        EXPECT_FALSE(test_axioms(*metric, objects, Strictness::Refuse).breach);
    }
}

INSTANTIATE_TEST_SUITE_P(, EveryMetric, testing::ValuesIn(spaces()),
                         testing::PrintToStringParamName());

TEST(Catalogue, EveryRowMakesAMetricOfItsNameAndHasASpace) {
    std::set<std::string> tested;
    for (const Space& space : spaces()) {
        tested.insert(space.metric()->traits().name);
    }
    for (const ScoreCase& score : score_cases()) {
        tested.insert(score.name);
    }
    for (const std::string_view name : metric_names()) {
        EXPECT_EQ(make_metric(name, utf8_charset())->traits().name, name);
        EXPECT_THAT(tested, testing::Contains(name)) << "Add it to spaces.cpp or scores.cpp.";
    }
}

TEST(Dispatch, ReachesEveryTarget) {
    std::set<std::string> seen;
    std::size_t targets = 0;
    on_every_target([&] {
        seen.insert(simd_target());
        ++targets;
    });
    EXPECT_EQ(seen.size(), targets);
}

TEST(Levenshtein, AgreesWithEdlibOnLongStrings) {
    const auto metric = make_levenshtein(utf8_charset());
    Random random;
    for (int pair = 0; pair < 150; ++pair) {
        Buffer a(random.below(pair % 10 == 0 ? 9000 : 700));
        std::ranges::generate(a, [&] { return 'a' + random.below(4); });
        Buffer b;
        const std::size_t rate = 2 + random.below(60);
        for (std::size_t i = 0; i < a.size(); i += random.below(rate * 40) == 0 ? 200 : 1) {
            b.insert(b.end(), random.below(rate) == 0 ? random.below(3) : 1, a[i]);
        }
        const EdlibAlignResult result =
            edlibAlign(reinterpret_cast<const char*>(a.data()), static_cast<int>(a.size()),
                       reinterpret_cast<const char*>(b.data()), static_cast<int>(b.size()),
                       edlibDefaultAlignConfig());
        const double expected = result.editDistance;
        edlibFreeAlignResult(result);
        const auto query = metric->prepare(a);
        for (const double cutoff : {kInfinity, expected, expected + 1, expected * 1.3}) {
            ASSERT_EQ(query->distance(b, cutoff), expected);
        }
        ASSERT_EQ(query->distance(b, std::max(expected - 1, 0.0)), expected);
    }
}

TEST(Hausdorff, AgreesWithBoostGeometry) {
    namespace geometry = boost::geometry;
    using Points = geometry::model::multi_point<geometry::model::d2::point_xy<double>>;
    const Space& space = space_named("point_sets");
    const auto metric = space.metric();
    Random random;
    for (int pair = 0; pair < 200; ++pair) {
        const Item items[] = {space.random(random), space.random(random)};
        Points sets[2];
        for (const int side : {0, 1}) {
            for (std::size_t i = 0; i < items[side].size(); i += 2) {
                sets[side].emplace_back(items[side][i], items[side][i + 1]);
            }
        }
        EXPECT_DOUBLE_EQ(metric->prepare(space.encode(*metric, items[0]))
                             ->distance(space.encode(*metric, items[1]), kInfinity),
                         std::max(geometry::discrete_hausdorff_distance(sets[0], sets[1]),
                                  geometry::discrete_hausdorff_distance(sets[1], sets[0])));
    }
}

TEST(Angle, KeepsItsDigitsNearZeroAndPi) {
    const Space& space = space_named("angle_narrow");
    const auto metric = space.metric();
    const auto query = metric->prepare(space.encode(*metric, {1, 0}));
    EXPECT_DOUBLE_EQ(query->distance(space.encode(*metric, {1, 1e-12}), kInfinity), 1e-12);
    EXPECT_NEAR(query->distance(space.encode(*metric, {-1, 1e-12}), kInfinity),
                std::numbers::pi - 1e-12, 1e-15);
}

class Formula final : public Metric, public Query {
public:
    explicit Formula(double (*formula)(double, double), double ours = 0)
        : Metric({.name = "formula", .built_in = false, .tolerance = 1e-5}),
          formula_(formula),
          ours_(ours) {}

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return std::make_unique<Formula>(formula_, load<double>(object.data()));
    }

    double cost(std::size_t /*a*/, std::size_t /*b*/) const override { return 10; }

    double distance(Bytes object, double /*cutoff*/) override {
        return formula_(ours_, load<double>(object.data()));
    }

private:
    double (*formula_)(double, double);
    double ours_;
};

TEST(Axioms, NameTheRuleThatIsBroken) {
    const auto verdict = [](double (*formula)(double, double)) -> std::string {
        Random random;
        std::vector<Buffer> objects(50);
        std::ranges::generate(objects, [&] { return copy_of(bytes_of(random.unit())); });
        try {
            const Verdict found = test_axioms(Formula(formula), objects, Strictness::Refuse);
            return found.breach ? "warned of" : "accepted";
        } catch (const Error& error) {
            return error.what();
        }
    };
    using testing::HasSubstr;
    EXPECT_THAT(verdict([](double a, double b) { return (a - b) * (a - b); }),
                HasSubstr("triangle"));
    EXPECT_THAT(verdict([](double a, double b) { return std::max(a - b, 0.0); }),
                HasSubstr("symmetry"));
    EXPECT_THAT(verdict([](double a, double b) { return std::abs(a - b) + 1; }), HasSubstr("self"));
    EXPECT_EQ(
        verdict([](double a, double b) -> double { return std::abs(static_cast<float>(a - b)); }),
        "accepted");
}

TEST(Axioms, MeasureNoiseThatIsNotRelative) {
    constexpr double kStep = 1e-5;
    Random random;
    std::vector<Buffer> objects(200);
    std::ranges::generate(objects, [&] { return copy_of(bytes_of(random.unit())); });
    const Formula rounded(
        [](double a, double b) { return std::round(std::abs(a - b) / kStep) * kStep; });
    const Verdict verdict = test_axioms(rounded, objects, Strictness::Refuse);
    EXPECT_FALSE(verdict.breach);
    EXPECT_GE(verdict.noise, kStep);
    EXPECT_LE(verdict.noise, 20 * kStep);
}

TEST(Axioms, RaiseNoErrorForWhatWorksAlready) {
    Random random;
    std::vector<Buffer> objects(50);
    std::ranges::generate(objects, [&] { return copy_of(bytes_of(random.unit())); });
    const Formula squared([](double a, double b) { return (a - b) * (a - b); });
    EXPECT_EQ(test_axioms(squared, objects, Strictness::Tolerate).noise, kNoPruning);
}

}  // namespace
}  // namespace metricidx::test
