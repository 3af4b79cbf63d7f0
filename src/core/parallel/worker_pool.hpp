// Applies one slow function to many objects, with other processes to share the work.
#pragma once

#include <functional>
#include <optional>

#include "core/common/serial.hpp"

namespace metricidx {

// A connection to another process. Both calls block.
class Channel {
public:
    virtual ~Channel() = default;

    virtual void send(Bytes message) = 0;

    // Valid until the next call. Nothing once the other side has gone.
    virtual std::optional<Bytes> receive() = 0;
};

// Processes that answer requests for jobs with the same metric.
class WorkerPool {
public:
    virtual ~WorkerPool() = default;

    // Asked before each job that is worth sharing, with the job's rough cost. May be empty.
    virtual std::span<Channel* const> workers(double nanoseconds) = 0;

    // Lets the workers go, for good.
    virtual void stop() = 0;
};

struct Job {
    std::size_t width;  // of a result
    std::function<void(Bytes object, Byte* result)> apply;
};

// Whether work of this cost outweighs sending an object to another process.
bool worth_sending(double nanoseconds, std::size_t object_size);

// The workers that should share a job on `count` objects of this size, at `each` nanoseconds for
// one. `pool` may be null.
std::span<Channel* const> workers_for(WorkerPool* pool, double each, std::size_t size,
                                      std::size_t count);

// Returns the job's results, one after another. `task` tells the workers what the job is. The
// caller does a share itself and then waits, so no page may be locked.
Buffer share(const Job& job, std::span<Channel* const> workers, const Writer& task,
             std::span<const Buffer> objects);

// A worker's reply, for the objects that follow the task in a request.
Buffer answer(const Job& job, Reader& objects);

}  // namespace metricidx
