#include "table.hpp"

#include "core/index/builder.hpp"
#include "core/index/estimate.hpp"
#include "core/index/refit.hpp"
#include "core/methods.hpp"

namespace metricidx::test {
namespace {

// Behaves as a user's function does, and fails if it is called under a lock.
class Guarded final : public Metric {
public:
    Guarded(std::unique_ptr<Metric> inner, const MemoryStore& store)
        : Metric({.name = "guarded", .integral = inner->traits().integral, .built_in = false}),
          inner_(std::move(inner)),
          store_(store) {}

    Bytes encode(const Value& value, Buffer& scratch) const override {
        return inner_->encode(value, scratch);
    }

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return std::make_unique<Prepared>(inner_->prepare(object), store_);
    }

    double cost(std::size_t /*a*/, std::size_t /*b*/) const override { return 5000; }

private:
    struct Prepared final : Query {
        Prepared(std::unique_ptr<Query> query, const MemoryStore& pages)
            : inner(std::move(query)), store(pages) {}

        double distance(Bytes object, double /*cutoff*/) override {
            EXPECT_EQ(store.locked(), 0U);
            return inner->distance(object, kInfinity);
        }

        std::unique_ptr<Query> inner;
        const MemoryStore& store;
    };

    std::unique_ptr<Metric> inner_;
    const MemoryStore& store_;
};

}  // namespace

const std::vector<Variant>& methods() {
    static const std::vector<Variant> all{
        {"spbtree", "spbtree", {}}, {"mtree", "mtree", {}}, {"dsacltree", "dsacltree", {}}};
    return all;
}

const std::vector<Variant>& variants() {
    static const std::vector<Variant> all{
        {"spbtree_user", "spbtree", {}},
        {"spbtree_pivots",
         "spbtree",
         {.mapping = MappingChoice::Pivots, .pivots = 128, .fillfactor = 10}},
        {"spbtree_z", "spbtree", {.curve = CurveKind::Z, .fillfactor = 100}},
        {"spbtree_laesa", "spbtree", {.pivots = 5, .curve = CurveKind::None}},
        {"spbtree_lexical", "spbtree", {.curve = CurveKind::Lexical}},
        {"spbtree_mindex", "spbtree", {.curve = CurveKind::MIndex}},
        {"spbtree_labels", "spbtree", {}, {{4, 1, 8}}},
        {"spbtree_widest_labels",
         "spbtree",
         {.mapping = MappingChoice::Pivots, .pivots = 128},
         {{8, 8, 8, 8, 8, 8, 8, 8}}},
        {"dsacltree_user", "dsacltree", {.arity = 4}},
        {"dsacltree_wide", "dsacltree", {.arity = 64}},
        {"mtree_user", "mtree", {}},
        {"mtree_plain", "mtree", {.pivots = 0, .fillfactor = 10}},
        {"mtree_inserted", "mtree", {.pivots = 128, .build = BuildKind::Insert}},
        {"mtree_multi_way_user", "mtree", {.pivots = 0, .insertion = InsertionKind::MultiWay}},
        {"mtree_slim", "mtree", {.slim_down = true}},
        {"mtree_reinsert_user", "mtree", {.pivots = 3, .reinsert = true}},
    };
    return all;
}

Table::Table(const Space& of, const Variant& variant, std::size_t rows, std::uint64_t seed)
    : space(of),
      metric(variant.name.ends_with("_user") ? std::make_unique<Guarded>(of.metric(), store)
                                             : of.metric()),
      index{store, method_named(variant.method), *metric, variant.options},
      random(seed) {
    index.labels = variant.labels;
    Builder builder(index, workspace);
    for (std::size_t i = 0; i < rows; ++i) {
        const auto& [tid, key] = *live.emplace(take_tid(), random_key()).first;
        builder.add(tid, key, labels_of(tid));
    }
    builder.finish();
}

// Most rows have one of a few labels, which lie on both sides of a carry through all their bytes.
Buffer Table::labels_of(Tid tid) const {
    Random source(number(tid));
    std::array<Label, kMaxLabels> labels{};
    for (std::size_t column = 0; column < index.labels.count(); ++column) {
        const Label middle = Label{1} << (8 * index.labels.sizes[column] - 1);
        labels[column] =
            source.below(8) == 0 ? scramble(source.below(40)) : middle + source.below(6) - 3;
    }
    return index.labels.pack(labels.data());
}

const Metric& Table::any_function(Random& source) const {
    if (scores.empty() || source.below(8) == 0) {
        return *metric;
    }
    const Metric& score = *scores[source.below(scores.size())];
    return source.below(3) == 0 ? score.reversed() : score;
}

Tid Table::take_tid() {
    if (vacant_.empty()) {
        return Tid{last_tid_ += 257};
    }
    const Tid tid = vacant_.back();
    vacant_.pop_back();
    return tid;
}

void Table::guarded(const std::function<void()>& call) const {
    const auto tell = [&](bool entering) { around ? around(entering) : void(); };
    tell(true);
    try {
        call();
    } catch (...) {
        tell(false);
        throw;
    }
    tell(false);
}

Table::Key Table::random_key(Random& source) const {
    if (source.below(50) == 0) {
        return std::nullopt;
    }
    Random popular(source.below(3));
    return space.random_object(*metric, source.below(10) == 0 ? popular : source);
}

void Table::insert(const Key& key) {
    const Tid tid = take_tid();
    try {
        guarded([&] { metricidx::insert(index, tid, key, labels_of(tid)); });
    } catch (...) {
        dead_.insert(tid);
        throw;
    }
    live[tid] = key;
}

void Table::insert_random(std::size_t count) {
    while (count-- > 0) {
        insert(random_key());
    }
}

void Table::remove_random(double share) {
    std::erase_if(live, [&](const auto& row) {
        return random.unit() < share && (cursors_ > 0 ? deleted_ : dead_).insert(row.first).second;
    });
}

void Table::vacuum() {
    if (cursors_ == 0) {
        dead_.merge(deleted_);
    }
    const std::set<Tid> dead = dead_;
    guarded([&] { metricidx::vacuum(index, [&](Tid tid) { return dead.contains(tid); }); });
    for (const Tid tid : dead) {
        dead_.erase(tid);
        vacant_.push_back(tid);
    }
    if (refit_is_due(index)) {
        guarded([&] { refit_for_vacuum(index, workspace); });
    }
}

std::uint64_t Table::refit() {
    std::uint64_t moved = 0;
    guarded([&] { moved = metricidx::refit(index, workspace); });
    return moved;
}

void Table::check() {
    std::map<Tid, Key> missing = live;
    std::set<Tid> seen;
    const std::set<Tid> vacant(vacant_.begin(), vacant_.end());
    const bool alone = !store.meanwhile;
    ++cursors_;
    metricidx::check(index, [&](Tid tid, std::optional<Bytes> object, Bytes labels) {
        EXPECT_EQ(copy_of(labels), labels_of(tid));
        const auto row = missing.find(tid);
        if (row != missing.end()) {
            EXPECT_EQ(row->second, object ? Key(copy_of(*object)) : std::nullopt);
            missing.erase(row);
        }
        EXPECT_TRUE(!alone || (seen.insert(tid).second && !vacant.contains(tid)));
    });
    --cursors_;
    EXPECT_EQ(missing.size(), 0U);
}

Table::Cursor::Cursor(Table& table, std::unique_ptr<Scan> scan)
    : Cursor(table, std::move(scan), static_cast<Order>(table.random.below(3)), 2, table.random) {}

Table::Cursor::Cursor(Table& table, std::unique_ptr<Scan> scan, Order order, std::size_t most_radii,
                      Random& request)
    : table_((++table.cursors_, table)),
      snapshot_(table.live),
      scan_(scan ? std::move(scan) : std::make_unique<IndexScan>(table.index)),
      order_(order) {
    const Metric& metric = *table.metric;
    const auto any_object = [&] {
        return table.random_key(request).value_or(table.space.random_object(metric, request));
    };
    std::vector<QueryBall> balls;
    Buffer centre = any_object();
    const Metric& ranked_by = table.any_function(request);
    const auto ranking = ranked_by.prepare(centre);
    // Orders and ranges are stated in a similarity's own values.
    const double unit = ranked_by.traits().negated ? -1 : 1;
    sign_ = order_ == Order::Farthest ? -1 : 1;
    if (order_ != Order::None) {
        scan_->order_by(ranked_by, centre, order_, false);
    }
    scan_->request().expected = 1 + table.random.below(30);
    scan_->request().with_ties = order_ != Order::None && table.random.below(3) == 0;
    scan_->request().memory = 1U << (12 + table.random.below(10));
    scan_->request().files = table.random.below(4) > 0 ? &table.workspace : nullptr;
    // Radii are distances that occur, to test the ends of ranges.
    for (std::size_t count = request.below(most_radii + 1); count > 0; --count) {
        centre = request.below(3) == 0 ? any_object() : centre;
        const Metric& function =
            table.scores.empty() || request.below(2) == 0 ? ranked_by : table.any_function(request);
        QueryBall& ball = balls.emplace_back(QueryBall{centre, function.prepare(centre), {}});
        ball.range = Interval::where(static_cast<Comparison>(request.below(5)),
                                     ball.query->distance(any_object(), kInfinity));
        scan_->restrict(function, centre, function.traits().negated ? -ball.range : ball.range);
    }
    std::vector<std::pair<LabelField, std::vector<LabelRange>>> filters;
    const LabelLayout& layout = table.index.labels;
    for (std::size_t count = layout.count() > 0 ? request.below(3) : 0; count > 0; --count) {
        auto& [field, ranges] = filters.emplace_back(layout.field(request.below(layout.count())),
                                                     std::vector<LabelRange>());
        const auto any_label = [&, at = field] {
            return at.read(table.labels_of(Tid{request.below(1000)}).data());
        };
        for (std::size_t left = request.below(4); left > 0; --left) {
            const Label one = any_label();
            const Label other = request.below(2) == 0 ? one : any_label();
            ranges.push_back({std::min(one, other), std::max(one, other)});
        }
        scan_->request().filters.emplace_back(field, ranges);
    }
    const auto passes = [&](Tid tid) {
        return std::ranges::all_of(filters, [&](const auto& filter) {
            const Label label = filter.first.read(table.labels_of(tid).data());
            return std::ranges::any_of(filter.second, [&](LabelRange range) {
                return range.low <= label && label <= range.high;
            });
        });
    };
    for (const auto& row : snapshot_) {
        const Key& key = row.second;
        if (passes(row.first) && std::ranges::all_of(balls, [&](QueryBall& ball) {
                return key && ball.range.contains(ball.query->distance(*key, kInfinity));
            })) {
            const double rank = order_ == Order::None ? 0
                                : key ? sign_ * unit * ranking->distance(*key, kInfinity)
                                      : kInfinity;
            expected_[row.first] = rank;
            ranks_.insert(rank);
        }
    }
}

bool Table::Cursor::fetch(std::size_t count) {
    while (count > 0) {
        const std::optional<Hit> hit = scan_->next();
        if (!hit) {
            EXPECT_EQ(expected_.size(), 0U) << "rows are missing";
            return false;
        }
        if (!snapshot_.contains(hit->tid)) {
            continue;
        }
        const auto row = expected_.find(hit->tid);
        if (row == expected_.end() || row->second != *ranks_.begin()) {
            ADD_FAILURE() << (row == expected_.end() ? "a wrong or repeated row" : "wrong order");
            return false;
        }
        if (order_ != Order::None && row->second != kInfinity) {
            EXPECT_EQ(hit->distance, sign_ * row->second);
        }
        ranks_.erase(ranks_.begin());
        expected_.erase(row);
        --count;
    }
    return true;
}

bool use_damaged(Table& table, Bytes damage) {
    const auto pages = table.store.pages;
    const auto room = table.store.room;
    for (; damage.size() >= 6; damage = damage.subspan(6)) {
        // Headers and the first links are hit more often than their size would have it.
        const std::size_t span = damage[0] % 2 == 0 ? kPageSize : 64U << (damage[0] % 4);
        table.store.pages[load<std::uint16_t>(&damage[1]) % pages.size()]
                         [load<std::uint16_t>(&damage[3]) % span] = damage[5];
    }
    Random random;
    const Buffer object = table.space.random_object(*table.metric, random);
    const std::function<void()> uses[] = {
        [&] {
            IndexScan scan(table.index);
            scan.order_by(*table.metric, object, Order::Nearest, false);
            while (scan.next()) {
            }
        },
        [&] { check(table.index, [](Tid, std::optional<Bytes>, Bytes) {}); },
        [&] {
            estimate(table.index, {1000, 10, Interval{1, 2}, 10});
        },
        [&] {
            const Buffer labels(table.index.labels.size());
            for (std::uint64_t tid = 1; tid < 12; ++tid) {
                insert(table.index, Tid{tid}, table.space.random_object(*table.metric, random),
                       labels);
            }
            insert(table.index, Tid{12}, std::nullopt, labels);
        },
        [&] { vacuum(table.index, [](Tid tid) { return number(tid) % 8 > 0; }); },
        [&] { refit(table.index, table.workspace); }};
    bool failed = false;
    for (const auto& use : uses) {
        try {
            use();
        } catch (const Error&) {
            failed = true;
        }
    }
    table.store.pages = pages;
    table.store.room = room;
    return failed;
}

}  // namespace metricidx::test
