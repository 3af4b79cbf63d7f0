// Metrics as the shim names them, and the evaluation of operators.
#include <cassert>
#include <map>
#include <utility>

#include <numbers>

#include "bridge/function_metric.hpp"
#include "core/metric/catalogue.hpp"

using namespace metricidx;

namespace {

// A value, kept to be recognised.
struct Remembered {
    Buffer bytes;
    std::uint32_t element_size = 0;
    std::uint32_t extent = 0;

    Remembered() = default;
    explicit Remembered(const Value& value)
        : bytes(copy_of(value.data)), element_size(value.element_size), extent(value.extent) {}

    bool is(const Value& value) const {
        return element_size == value.element_size && extent == value.extent &&
               std::ranges::equal(bytes, value.data);
    }
};

// The last matrix is kept for the life of the process: a function that is not inlined starts
// afresh at every call, and factoring is slow.
std::shared_ptr<const Metric> quadratic_of(const Value& matrix) {
    static Remembered last;
    static std::shared_ptr<const Metric> metric;
    if (!metric || !last.is(matrix)) {
        Remembered next(matrix);
        metric = make_quadratic(matrix);
        last = std::move(next);
    }
    return metric;
}

}  // namespace

std::shared_ptr<const Metric> bridge::metric_of(const MiMetricSpec& spec) {
    const std::string_view name = spec.name;
    if (spec.function != nullptr) {
        return make_function_metric(spec);
    }
    if (name == "minkowski") {
        return make_minkowski(spec.p);
    }
    if (name == "quadratic") {
        return quadratic_of(value_of(*spec.matrix));
    }
    static std::map<std::string, std::shared_ptr<const Metric>, std::less<>> made;
    const auto found = made.find(name);
    if (found != made.end()) {
        return found->second;
    }
    return made.emplace(name, make_metric(name, database_charset())).first->second;
}

std::shared_ptr<const Metric> bridge::score_of(const MiFunctionSpec& spec) {
    if (spec.score == nullptr) {
        return nullptr;
    }
    if (!spec.calls_foreign) {
        return metric_of({.name = spec.score});
    }
    const auto call = [foreign = spec.foreign](Bytes a, Bytes b) {
        double value = 0;
        host(mi_host_foreign_value(foreign, a.data(), a.size(), b.data(), b.size(), &value));
        return value;
    };
    const std::span arguments = std::span(spec.arguments.values).first(spec.arguments.count);
    return make_foreign_score(spec.score, database_charset(),
                              {call, {arguments.begin(), arguments.end()}, spec.nan_least});
}

Interval bridge::asked_range(const Metric& function, const MiFunctionSpec& spec,
                             MiComparison comparison, double radius) {
    // The least radius takes in a NaN that comes before all numbers.
    const bool as_ordinal =
        function.traits().single_precision && !(spec.nan_least && radius == -kInfinity);
    return Interval::where(static_cast<Comparison>(comparison),
                           as_ordinal ? ordinal_of(radius) : radius);
}

struct MiComparer final : bridge::Handle {
    // One call site has one metric, but its parameter may change from row to row.
    void choose(const MiMetricSpec& spec) {
        if (!metric || spec.matrix != nullptr || spec.p != p) {
            if (auto wanted = bridge::metric_of(spec); wanted != metric) {
                query.reset();
                metric = std::move(wanted);
            }
            p = spec.p;
        }
    }

    // After a miss the other argument is tried, so the one that stays is soon found.
    void prepare(const Value& a, const Value& b) {
        holds_second = !holds_second;
        const Value& value = holds_second ? b : a;
        query.reset();
        const Bytes object = metric->encode(value, scratch);
        prepared = Remembered(value);
        shape = metric->shape(object);
        query = (holds_second ? *metric : metric->reversed()).prepare(object);
    }

    double compare(const Value& a, const Value& b) {
        assert(metric);
        if (!query || !prepared.is(holds_second ? b : a)) {
            prepare(a, b);
        }
        const Bytes object = metric->encode(holds_second ? a : b, scratch);
        if (!holds_second) {
            metric->require_same_shape(shape, metric->shape(object));  // to name them in order
        }
        const double value = query->distance(object, kInfinity);
        return metric->traits().negated ? -value : value;
    }

    std::shared_ptr<const Metric> metric;
    double p = 0;
    std::unique_ptr<Query> query;
    Remembered prepared;
    std::uint32_t shape = 0;
    bool holds_second = false;  // which argument `query` was prepared from
    Buffer scratch;
};

bool mi_comparer_new(MiComparer** out) noexcept {
    return bridge::entry([&] { *out = new MiComparer(); });
}

bool mi_compare(MiComparer* comparer, const MiMetricSpec* metric, const MiValue* a,
                const MiValue* b, double* distance) noexcept {
    return bridge::entry([&] {
        comparer->choose(*metric);
        *distance = comparer->compare(bridge::value_of(*a), bridge::value_of(*b));
    });
}

bool mi_metric_cost(const MiMetricSpec* metric, size_t a, size_t b, double* cost) noexcept {
    return bridge::entry([&] { *cost = bridge::metric_of(*metric)->cost(a, b); });
}

bool mi_describe_values(const char* metric, const MiFunctionSpec* function,
                        MiValues* out) noexcept {
    return bridge::entry([&] {
        const std::shared_ptr<const Metric> described = function->score != nullptr
                                                            ? bridge::score_of(*function)
                                                            : bridge::metric_of({.name = metric});
        const Traits& traits = described->traits();
        const Interval values = traits.negated ? -traits.range : traits.range;
        *out = {values.min, traits.is_angle ? std::numbers::pi : values.max, traits.negated};
    });
}
