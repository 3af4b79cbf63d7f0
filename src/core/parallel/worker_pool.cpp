// A request is a task, its argument and some objects. The reply is the number of distances that
// they took, and their results.
#include "core/parallel/worker_pool.hpp"

#include <algorithm>

#include "core/common/process.hpp"

namespace metricidx {
namespace {

// Nanoseconds below which a job is over before a worker has woken.
constexpr double kLeastShared = 200'000;

// Nanoseconds that sending an object is taken to cost, beside one for each of its bytes.
constexpr double kSendingCost = 200;

}  // namespace

bool worth_sending(double nanoseconds, std::size_t object_size) {
    return nanoseconds > kSendingCost + static_cast<double>(object_size);
}

std::span<Channel* const> workers_for(WorkerPool* pool, double each, std::size_t size,
                                      std::size_t count) {
    const double total = each * static_cast<double>(count);
    if (pool == nullptr || total < kLeastShared || !worth_sending(each, size)) {
        return {};
    }
    return pool->workers(total);
}

// Objects are dealt out in turn, so that a run of large ones is shared evenly. Process 0 is this
// one.
Buffer share(const Job& job, std::span<Channel* const> workers, const Writer& task,
             std::span<const Buffer> objects) {
    const std::size_t processes = workers.size() + 1;
    for (std::size_t process = 1; process < processes; ++process) {
        Writer request = task;
        for (std::size_t i = process; i < objects.size(); i += processes) {
            request.put_array(objects[i]);
        }
        workers[process - 1]->send(request.bytes());
    }
    Buffer results(objects.size() * job.width);
    for (std::size_t i = 0; i < objects.size(); i += processes) {
        poll_interrupts();
        job.apply(objects[i], results.data() + i * job.width);
    }
    for (std::size_t process = 1; process < processes; ++process) {
        const std::optional<Bytes> message = workers[process - 1]->receive();
        if (!message) {
            throw std::runtime_error("a parallel worker has left its work undone");
        }
        Reader reply(*message);
        counters.distances += reply.get<std::uint64_t>();
        for (std::size_t i = process; i < objects.size(); i += processes) {
            std::ranges::copy(reply.take(job.width), results.data() + i * job.width);
        }
    }
    return results;
}

Buffer answer(const Job& job, Reader& objects) {
    const std::uint64_t before = counters.distances;
    Buffer reply(sizeof(before));
    while (!objects.at_end()) {
        poll_interrupts();
        reply.resize(reply.size() + job.width);
        job.apply(objects.get_array<Byte>(), reply.data() + reply.size() - job.width);
    }
    store(reply.data(), counters.distances - before);
    return reply;
}

}  // namespace metricidx
