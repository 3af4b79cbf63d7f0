// Random values for every built-in metric, each with a naive distance to compare with.
#pragma once

#include <functional>
#include <ostream>

#include "core/common/random.hpp"
#include "core/metric/catalogue.hpp"

namespace metricidx::test {

// Characters, elements, bits or coordinates.
using Item = std::vector<double>;

struct Space {
    std::string name;
    std::function<std::unique_ptr<Metric>()> metric;
    std::function<Item(Random&)> random;
    std::function<Buffer(const Metric&, const Item&)> encode;
    std::function<double(const Item&, const Item&)> naive;

    Buffer random_object(const Metric& of, Random& from) const { return encode(of, random(from)); }
};

inline std::ostream& operator<<(std::ostream& out, const Space& space) {
    return out << space.name;
}

const std::vector<Space>& spaces();
const Space& space_named(std::string_view name);

inline Charset utf8_charset() {
    Charset::Lengths lengths;
    for (std::size_t lead = 0; lead < lengths.size(); ++lead) {
        lengths[lead] = lead < 0xC0 || lead >= 0xF8 ? 1 : lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
    }
    return Charset(lengths);
}

Buffer text_object(const Metric& metric, const Item& code_points);

// Levenshtein's, by the textbook.
double edit_distance(const Item& a, const Item& b);

// Runs the body on each instruction set that this machine has.
void on_every_target(const std::function<void()>& body);

}  // namespace metricidx::test
