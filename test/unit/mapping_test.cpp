#include <gtest/gtest.h>

#include <map>

#include "core/mapping/families.hpp"
#include "core/mapping/model.hpp"
#include "core/search/base_view.hpp"
#include "scores.hpp"

namespace metricidx::test {
namespace {

class EveryMapping : public testing::TestWithParam<Space> {
protected:
    static constexpr std::size_t kEntries = 70;  // more than a vector, and not a multiple of one

    std::vector<Buffer> objects(std::size_t count) {
        std::vector<Buffer> made(count);
        std::ranges::generate(made, [&] { return space.random_object(*metric, random); });
        return made;
    }

    // A small sample, so that later objects often lie beyond its range.
    std::vector<std::unique_ptr<Mapping>> mappings() {
        const Sample sample{objects(24), 1000, 0};
        Family family = learn_own_mapping(*metric, sample);
        for (const std::size_t pivots : {1, 11}) {
            family.mappings.push_back(std::move(learn_pivots(*metric, sample, pivots).mappings[0]));
        }
        family.mappings.push_back(no_mapping());
        // So few objects always seem to lie along a few axes.
        if (space.name == "l2_embeddings" || space.name == "cosines" || space.name == "products") {
            Family coarse = learn_own_mapping(*metric, {objects(200), 1000, 0});
            EXPECT_EQ(coarse.mappings.front()->packing(), Packing::Nibble);
            family.mappings.push_back(std::move(coarse.mappings.front()));
        }
        return std::move(family.mappings);
    }

    // Entry j of the boxes encloses objects j and j / 2.
    void check_bounds(const Mapping& mapping, const Metric& function) {
        std::vector<Buffer> rows = objects(kEntries);
        for (Buffer& row : rows) {
            while (function.is_score() && metric->defeats_bounds(row)) {
                row = objects(1)[0];
            }
        }
        const std::size_t width = mapping.width();
        std::vector<Signature> signatures(kEntries);
        Buffer points(width * kEntries + kColumnMargin);
        Buffer boxes(2 * width * kEntries + kColumnMargin);
        for (std::size_t j = 0; j < kEntries; ++j) {
            mapping.map(*metric, rows[j], signatures[j].data());
            Box box = mapping.empty_box();
            box.add(signatures[j].data());
            box.add(signatures[j / 2].data());
            for (std::size_t i = 0; i < 2 * width; ++i) {
                points[i % width * kEntries + j] = signatures[j][i % width];
                boxes[i * kEntries + j] = box.corners()[i];
            }
        }
        for (const Buffer& centre : {rows[5], objects(1)[0], objects(1)[0]}) {
            QueryBall ball{centre, function.prepare(centre), {}, &function};
            std::vector<double> distances;
            distances.reserve(rows.size());
            for (const Buffer& row : rows) {
                distances.push_back(ball.query->distance(row, kInfinity));
            }
            const auto bounder = bounder_for(mapping, ball);
            check_columns(*bounder, {points.data(), points.data(), kEntries, kEntries}, distances,
                          1);
            check_columns(*bounder, {boxes.data(), &boxes[width * kEntries], kEntries, kEntries},
                          distances, 2);
        }
    }

    static void check_columns(Bounder& bounder, const Columns& columns,
                              const std::vector<double>& distances, std::size_t divisor) {
        for (const double limit : {kInfinity, 0.0, distances[9], distances[10]}) {
            std::map<std::size_t, double> first;
            on_every_target([&] {
                std::vector<Survivor> survivors(kEntries);
                survivors.resize(bounder.select(columns, limit, survivors.data()));
                std::map<std::size_t, double> bounds;
                for (const Survivor& survivor : survivors) {
                    bounds[survivor.slot] = survivor.bound;
                }
                first = first.empty() ? bounds : first;
                for (std::size_t j = 0; j < kEntries; ++j) {
                    const auto [near, far] = std::minmax(distances[j], distances[j / divisor]);
                    ASSERT_TRUE(bounds.contains(j) || near > limit);
                    ASSERT_TRUE(!bounds.contains(j) || bounds[j] <= near);
                    ASSERT_GE(bounder.upper_bound(columns, j), far);
                    // The bound of an inner product is a difference, and keeps fewer digits.
                    if (limit == kInfinity && bounds[j] != first[j] && first[j] >= 0) {
                        ASSERT_NEAR(bounds[j], first[j], first[j] * 1e-5);
                    }
                }
            });
        }
    }

    const Space& space = GetParam();
    std::unique_ptr<Metric> metric = space.metric();
    Random random;
};

TEST_P(EveryMapping, NoBoundPassesItsDistance) {
    for (const std::unique_ptr<Mapping>& mapping : mappings()) {
        SCOPED_TRACE(std::string(name_of(mapping->kind())) + std::to_string(mapping->width()));
        ASSERT_NO_FATAL_FAILURE(check_bounds(*mapping, *metric));
    }
}

class EveryMappingWithScores : public EveryMapping {};

TEST_P(EveryMappingWithScores, NoBoundPassesItsScore) {
    for (const std::unique_ptr<Metric>& score : scores_of(space)) {
        for (const std::unique_ptr<Mapping>& mapping : mappings()) {
            SCOPED_TRACE(score->traits().unique_name() + " by " + name_of(mapping->kind()));
            ASSERT_NO_FATAL_FAILURE(check_bounds(*mapping, *score));
            if (&score->reversed() != score.get()) {
                ASSERT_NO_FATAL_FAILURE(check_bounds(*mapping, score->reversed()));
            }
        }
    }
}

TEST_P(EveryMapping, ModelIsTheSameAfterSaving) {
    const Model model = Model::learn(*metric, {objects(100), 1000, 0}, {});
    const Model loaded = Model::load(model.save());
    EXPECT_EQ(loaded.save(), model.save());
    EXPECT_NE(model.mapping->kind(), MappingKind::None);
    for (const Buffer& object : objects(10)) {
        Signature before{};
        Signature after{};
        model.mapping->map(*metric, object, before.data());
        loaded.mapping->map(*metric, object, after.data());
        EXPECT_EQ(before, after);
        EXPECT_EQ(model.curve.key(before.data()), loaded.curve.key(after.data()));
    }
}

INSTANTIATE_TEST_SUITE_P(, EveryMapping, testing::ValuesIn(spaces()),
                         testing::PrintToStringParamName());

INSTANTIATE_TEST_SUITE_P(, EveryMappingWithScores, testing::ValuesIn(spaces_with_scores()),
                         testing::PrintToStringParamName());

TEST(Curve, HilbertVisitsEveryCellByUnitSteps) {
    for (const auto& [axes, bits] : {std::pair(2U, 5U), {3, 3}, {5, 2}, {9, 1}}) {
        std::map<std::uint64_t, std::vector<std::uint32_t>> path;
        for (std::uint32_t cell = 0; cell < 1U << (axes * bits); ++cell) {
            std::vector<std::uint32_t> point;
            for (unsigned axis = 0; axis < axes; ++axis) {
                point.push_back((cell >> (axis * bits)) % (1U << bits));
            }
            std::vector<std::uint32_t> scratch = point;
            path[curve_rank(CurveKind::Hilbert, scratch, bits)] = point;
        }
        ASSERT_EQ(path.size(), 1U << (axes * bits));
        for (auto at = path.begin(); std::next(at) != path.end(); ++at) {
            long steps = 0;
            for (unsigned axis = 0; axis < axes; ++axis) {
                steps += std::abs(long{at->second[axis]} - std::next(at)->second[axis]);
            }
            ASSERT_EQ(steps, 1);
        }
    }
}

TEST(Curve, ZInterleavesBits) {
    std::uint32_t point[] = {0b110, 0b011};
    EXPECT_EQ(curve_rank(CurveKind::Z, point, 3), 0b101101ULL << 58U);
}

}  // namespace
}  // namespace metricidx::test
