// A uniform sample of a stream of objects, within a budget of memory.
#pragma once

#include "core/common/random.hpp"
#include "core/mapping/mapping.hpp"

namespace metricidx {

class Reservoir {
public:
    // As many as MappingSelector can use: 4096 to search among, and 32 to search for.
    static constexpr std::size_t kMostObjects = 4128;

    // Whatever the budget, as an insertion may take a sample too.
    static constexpr std::size_t kMostBytes = 16U << 20U;

    // Every search would have to read a pivot, so larger objects are never sampled.
    static constexpr std::size_t kLargestObject = 256U << 10U;

    explicit Reservoir(std::size_t memory, std::size_t most = kMostObjects)
        : memory_(std::min(memory, kMostBytes)), room_(most) {}

    // Reservoir sampling. If the objects exceed the budget, random ones go and the room shrinks.
    void offer(Bytes object) {
        if (object.size() > kLargestObject) {
            return;
        }
        ++seen_;
        const std::size_t slot = objects_.size() < room_ ? objects_.size() : random_.below(seen_);
        if (slot >= room_) {
            return;
        }
        objects_.resize(std::max(objects_.size(), slot + 1));
        size_ += object.size() - objects_[slot].size();
        objects_[slot] = copy_of(object);
        while (size_ > memory_ && objects_.size() > kFewestObjects) {
            std::swap(objects_[random_.below(objects_.size())], objects_.back());
            size_ -= objects_.back().size();
            objects_.pop_back();
            room_ = objects_.size();
        }
    }

    std::span<const Buffer> objects() const { return objects_; }

    // Whether the next object would displace another.
    bool full() const { return objects_.size() == room_; }

    // Gives up the objects, in random order. The arguments are the fields of `Sample`.
    Sample take(double rows, double widening) {
        random_.shuffle(objects_);
        return {std::move(objects_), rows, widening};
    }

private:
    // These are kept even beyond the budget, as too few give no model.
    static constexpr std::size_t kFewestObjects = 64;

    std::size_t memory_;
    std::size_t room_;
    std::size_t size_ = 0;
    std::size_t seen_ = 0;
    std::vector<Buffer> objects_;
    Random random_;
};

}  // namespace metricidx
