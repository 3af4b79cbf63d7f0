// The core's crew, served by the server's parallel workers.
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

class HostCrew final : public Crew {
public:
    explicit HostCrew(MiHostCrew* crew) : crew_(crew) {}

    // Workers are started once the jobs so far have cost several times what starting them does.
    std::span<Channel* const> members(double nanoseconds) override {
        spent_ += nanoseconds;
        while (!complete_ && spent_ > 2e7) {
            MiHostChannel* channel = nullptr;
            host(mi_host_crew_member(crew_, members_.size(), &channel));
            if (channel == nullptr) {
                complete_ = true;
            } else {
                members_.push_back(&channels_.emplace_back(channel));
            }
        }
        return members_;
    }

    void dismiss() override {
        complete_ = true;
        members_.clear();
        host(mi_host_crew_dismiss(crew_));
    }

private:
    MiHostCrew* crew_;
    bool complete_ = false;
    double spent_ = 0;
    std::deque<HostChannel> channels_;
    std::vector<Channel*> members_;
};

}  // namespace metricidx::bridge
