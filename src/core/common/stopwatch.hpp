#pragma once

#include <chrono>

namespace metricidx {

// Starts when it is made.
class Stopwatch {
public:
    double nanoseconds() const {
        return std::chrono::duration<double, std::nano>(Clock::now() - start_).count();
    }

private:
    using Clock = std::chrono::steady_clock;

    Clock::time_point start_ = Clock::now();
};

}  // namespace metricidx
