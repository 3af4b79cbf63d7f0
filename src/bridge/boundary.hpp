// What the bridge's source files share: the crossing of errors in both directions, and handles.
#pragma once

#include <array>
#include <cassert>
#include <optional>

#include "bridge/bridge.h"
#include "core/common/address.hpp"
#include "core/metric/metric.hpp"

namespace metricidx::bridge {

// Stands for the server's error while the core unwinds.
struct HostError {};

// True while a HostError is in flight, when the server must not be called.
inline bool host_failed = false;

// Wraps the result of every mi_host_ function.
inline void host(bool succeeded) {
    if (!succeeded) [[unlikely]] {
        host_failed = true;
        throw HostError();
    }
}

// Records the exception in flight for mi_error().
void note_exception() noexcept;

// Wraps the body of every entry point.
template <typename Body>
bool entry(Body&& body) noexcept {
    try {
        body();
        return true;
    } catch (...) {
        note_exception();
        return false;
    }
}

// The only base of every handle, so that mi_free() can take any.
struct Handle {
    Handle() = default;
    Handle(const Handle&) = delete;
    Handle& operator=(const Handle&) = delete;
    virtual ~Handle() = default;
};

inline Value value_of(const MiValue& value) {
    return {{static_cast<const Byte*>(value.data), value.size}, value.element_size, value.extent};
}

inline std::optional<Bytes> bytes_if_any(const void* data, std::size_t size) {
    return data == nullptr ? std::nullopt
                           : std::optional(Bytes(static_cast<const Byte*>(data), size));
}

// Calls read(blocks, count, versions) with the plain numbers that the shim takes.
template <typename Read>
void read_versions_with(std::span<const Block> blocks, Version* out, Read&& read) {
    std::array<std::uint32_t, kVersionBatch> numbers{};
    std::array<std::uint64_t, kVersionBatch> versions{};
    assert(blocks.size() <= kVersionBatch);
    std::ranges::transform(blocks, numbers.begin(), number<Block>);
    host(read(numbers.data(), blocks.size(), versions.data()));
    for (std::size_t i = 0; i < blocks.size(); ++i) {
        out[i] = Version{versions[i]};
    }
}

std::shared_ptr<const Metric> metric_of(const MiMetricSpec& spec);

// Null if the function is the metric itself. The order of its arguments is left to the caller.
std::shared_ptr<const Metric> score_of(const MiFunctionSpec& spec);

// The function's own values that a condition asks for.
Interval asked_range(const Metric& function, const MiFunctionSpec& spec, MiComparison comparison,
                     double radius);

// Keeps alive the scores that a search measures by.
class Functions {
public:
    // The metric or a score of it, with its arguments in the order that the spec says.
    const Metric& of(const Metric& metric, const MiFunctionSpec& spec) {
        const Metric& function =
            spec.score != nullptr ? *scores_.emplace_back(score_of(spec)) : metric;
        return spec.centre_first ? function.reversed() : function;
    }

private:
    std::vector<std::shared_ptr<const Metric>> scores_;
};

// Turns keys into objects, each of which lasts until the next.
struct Encoder {
    std::shared_ptr<const Metric> metric;
    Buffer scratch;

    std::optional<Bytes> operator()(const MiValue* key) {
        return key == nullptr ? std::nullopt
                              : std::optional(metric->encode(value_of(*key), scratch));
    }
};

}  // namespace metricidx::bridge
