// The pigeonhole rule: r differences cannot spoil r + 1 parts, so two objects within r of each
// other have a part in common. A splitter names the parts by hashes.
#pragma once

#include "core/join/join_row.hpp"
#include "core/metric/metric.hpp"

namespace metricidx::join {

// A part that a near object may have. Their sketches then differ in at most so many bits.
struct Lookup {
    std::uint64_t part;
    unsigned most_different;
};

class Splitter {
public:
    virtual ~Splitter() = default;

    // Both append to the list, and return the object's sketch. `split` gives radius + 1 parts.
    virtual std::uint64_t split(Bytes object, std::vector<std::uint64_t>& parts) = 0;
    virtual std::uint64_t look_up(Bytes object, std::vector<Lookup>& lookups) = 0;
};

// Whether objects of this mean size have parts that are long enough to tell them apart.
bool suits_splitting(const Traits& traits, double radius, std::size_t size);

// For a function and a radius that do. The rows are a batch that it may adapt to.
std::unique_ptr<Splitter> make_splitter(const Metric& function, unsigned radius,
                                        std::span<const PackedRow> rows);

}  // namespace metricidx::join
