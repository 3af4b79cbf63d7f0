#include "core/metric/catalogue.hpp"

namespace metricidx {
namespace {

struct Row {
    std::string_view name;
    std::unique_ptr<Metric> (*make)(const Charset&);
};

constexpr Row kCatalogue[] = {
#define ROW(symbol, name, ...) {#name, make_##name},
#define SCORE(name, ...) ROW(name, name)
#define COMPUTED_AS(library, symbol, base, name) ROW(name, name)
#include "core/metric/catalogue.def"
};

struct ForeignRow {
    std::string_view name;
    std::unique_ptr<Metric> (*make)(const Charset&, const ForeignFunction&);
};

constexpr ForeignRow kForeignScores[] = {
#define CALLED_BY(library, symbol, base, name) {#name, make_##name},
#include "core/metric/catalogue.def"
};

template <typename Rows>
const auto& row_named(const Rows& rows, std::string_view name) {
    for (const auto& row : rows) {
        if (row.name == name) {
            return row;
        }
    }
    throw Error(ErrorCode::Unsupported, "unknown metric \"" + std::string(name) + "\"");
}

}  // namespace

std::unique_ptr<Metric> make_metric(std::string_view name, const Charset& charset) {
    return row_named(kCatalogue, name).make(charset);
}

std::unique_ptr<Metric> make_foreign_score(std::string_view name, const Charset& charset,
                                           const ForeignFunction& function) {
    return row_named(kForeignScores, name).make(charset, function);
}

std::vector<std::string_view> metric_names() {
    std::vector<std::string_view> names;
    for (const Row& row : kCatalogue) {
        names.push_back(row.name);
    }
    return names;
}

}  // namespace metricidx
