// Applies one slow function to many objects, with other processes to share the work.
#pragma once

#include <optional>

#include "core/mapping/mapping.hpp"

namespace metricidx {

// A connection to another process. Both calls block.
class Channel {
public:
    virtual ~Channel() = default;

    virtual void send(Bytes message) = 0;

    // Valid until the next call. Nothing once the other side has gone.
    virtual std::optional<Bytes> receive() = 0;
};

// Processes that run `serve` with the same metric.
class Crew {
public:
    virtual ~Crew() = default;

    // Asked before each job that is worth sharing, with the job's rough cost. May be empty.
    virtual std::span<Channel* const> members(double nanoseconds) = 0;

    // Lets the members go, for good.
    virtual void dismiss() = 0;
};

// The results do not depend on the crew, which may be null.
std::vector<double> measure_all(const Metric& metric, Crew* crew, Bytes centre,
                                std::span<const Buffer> objects);

// The signatures, one after another.
Buffer map_all(const Metric& metric, Crew* crew, const Mapping& mapping,
               std::span<const Buffer> objects);

// Whether work of this cost outweighs sending an object to another process.
bool worth_sending(double nanoseconds, std::size_t object_size);

// A member's life: answers requests until the channel closes.
void serve(const Metric& metric, Channel& channel);

}  // namespace metricidx
