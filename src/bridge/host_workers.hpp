// The core's worker pool, served by the server's parallel workers.
#pragma once

#include <deque>

#include "bridge/boundary.hpp"
#include "core/parallel/worker_pool.hpp"

namespace metricidx::bridge {

class HostChannel final : public Channel {
public:
    explicit HostChannel(MiHostChannel* channel) : channel_(channel) {}

    void send(Bytes message) override {
        host(mi_host_channel_send(channel_, message.data(), message.size()));
    }

    std::optional<Bytes> receive() override {
        const void* data = nullptr;
        std::size_t size = 0;
        host(mi_host_channel_receive(channel_, &data, &size));
        return bytes_if_any(data, size);
    }

private:
    MiHostChannel* channel_;
};

class HostWorkerPool final : public WorkerPool {
public:
    explicit HostWorkerPool(MiHostWorkerPool* pool) : pool_(pool) {}

    std::span<Channel* const> workers(double nanoseconds) override {
        spent_ += nanoseconds;
        while (!complete_ && spent_ > kWorkBeforeStart) {
            MiHostChannel* channel = nullptr;
            host(mi_host_worker_channel(pool_, workers_.size(), &channel));
            if (channel == nullptr) {
                complete_ = true;
            } else {
                workers_.push_back(&channels_.emplace_back(channel));
            }
        }
        return workers_;
    }

    void stop() override {
        complete_ = true;
        workers_.clear();
        host(mi_host_workers_stop(pool_));
    }

private:
    // Nanoseconds. Workers are started once the jobs so far have cost several times what starting
    // them does.
    static constexpr double kWorkBeforeStart = 2e7;

    MiHostWorkerPool* pool_;
    bool complete_ = false;  // no more workers are to come
    double spent_ = 0;
    std::deque<HostChannel> channels_;
    std::vector<Channel*> workers_;
};

}  // namespace metricidx::bridge
