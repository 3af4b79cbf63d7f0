#include "core/metric/catalogue.hpp"

namespace metricidx {
namespace {

struct Row {
    std::string_view name;
    std::unique_ptr<Metric> (*make)(const Charset&);
};

constexpr Row kCatalogue[] = {
#define ROW(symbol, name, ...) {#name, make_##name},
#include "core/metric/catalogue.def"
};

}  // namespace

std::unique_ptr<Metric> make_metric(std::string_view name, const Charset& charset) {
    for (const Row& row : kCatalogue) {
        if (row.name == name) {
            return row.make(charset);
        }
    }
    throw Error(ErrorCode::Unsupported, "unknown metric \"" + std::string(name) + "\"");
}

std::vector<std::string_view> metric_names() {
    std::vector<std::string_view> names;
    for (const Row& row : kCatalogue) {
        names.push_back(row.name);
    }
    return names;
}

}  // namespace metricidx
