#include "bridge/function_metric.hpp"

#include <chrono>

namespace metricidx::bridge {
namespace {

// Allows for a function that computes in single precision.
constexpr double kFunctionTolerance = 1e-5;

// The order in which a query gives the function its arguments.
enum class Arguments { RowFirst, CentreFirst };

// What a function costs is only known from timing it.
class FunctionTimer {
public:
    explicit FunctionTimer(double guess) : nanoseconds_(guess) {}

    double nanoseconds() const { return nanoseconds_; }

    template <typename Call>
    void run(Call call) {
        using Clock = std::chrono::steady_clock;
        // The first call compiles the function.
        if (++calls_ == 1 || (calls_ > kFirstCallsTimed && calls_ % kCallsPerTiming != 0)) {
            call();
            return;
        }
        const Clock::time_point start = Clock::now();
        call();
        const double taken = std::chrono::duration<double, std::nano>(Clock::now() - start).count();
        if (calls_ == 2) {
            nanoseconds_ = taken;
        } else {
            // One call that the scheduler interrupted must not count for much.
            nanoseconds_ += (std::min(taken, kInertia * nanoseconds_) - nanoseconds_) / kInertia;
        }
        nanoseconds_ = std::max(nanoseconds_, kLeastNanoseconds);
    }

private:
    // Reading the clock can cost as much as a quick function.
    static constexpr std::uint64_t kFirstCallsTimed = 16;
    static constexpr std::uint64_t kCallsPerTiming = 64;
    static constexpr double kInertia = 4;
    static constexpr double kLeastNanoseconds = 10;

    double nanoseconds_;
    std::uint64_t calls_ = 0;
};

class FunctionMetric final : public Metric {
public:
    // The two orders of arguments have identities of their own, so the cache keeps them apart.
    FunctionMetric(const MiMetricSpec& spec, Arguments arguments)
        : Metric({.name = spec.name,
                  .integral = spec.integral,
                  .built_in = false,
                  .tolerance = kFunctionTolerance,
                  .identity = std::to_string(spec.identity) +
                              (arguments == Arguments::CentreFirst ? " reversed" : "")}),
          spec_(spec),
          arguments_(arguments),
          timer_(spec.cost) {}

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return std::make_unique<Prepared>(*this, object);
    }

    const Metric& reversed() const override {
        if (!reversed_) {
            reversed_ = std::make_unique<FunctionMetric>(spec_, arguments_ == Arguments::RowFirst
                                                                    ? Arguments::CentreFirst
                                                                    : Arguments::RowFirst);
        }
        return *reversed_;
    }

    const Charset* charset() const override {
        return spec_.takes_text ? &database_charset() : nullptr;
    }

    double cost(std::size_t /*a*/, std::size_t /*b*/) const override {
        return timer_.nanoseconds();
    }

private:
    class Prepared final : public Query {
    public:
        Prepared(const FunctionMetric& metric, Bytes centre)
            : metric_(metric), centre_(copy_of(centre)) {}

        double distance(Bytes object, double /*cutoff*/) override {
            return metric_.call(mi_host_distance, object, centre_);
        }

        std::optional<double> try_measure(Bytes object) override {
            ++counters.distances;
            const double distance = metric_.call(mi_host_try_distance, object, centre_);
            return std::isnan(distance) ? std::nullopt : std::optional(distance);
        }

    private:
        const FunctionMetric& metric_;
        Buffer centre_;
    };

    double call(decltype(mi_host_distance) caller, Bytes row, Bytes centre) const {
        const Bytes a = arguments_ == Arguments::RowFirst ? row : centre;
        const Bytes b = arguments_ == Arguments::RowFirst ? centre : row;
        double distance = 0;
        timer_.run([&] {
            host(caller(spec_.function, a.data(), a.size(), b.data(), b.size(), &distance));
        });
        return distance;
    }

    MiMetricSpec spec_;
    Arguments arguments_;
    mutable FunctionTimer timer_;
    mutable std::unique_ptr<FunctionMetric> reversed_;
};

}  // namespace

std::shared_ptr<const Metric> make_function_metric(const MiMetricSpec& spec) {
    return std::make_shared<FunctionMetric>(spec, Arguments::RowFirst);
}

const Charset& database_charset() {
    static const Charset charset = [] {
        Charset::Lengths lengths;
        for (std::size_t lead = 0; lead < lengths.size(); ++lead) {
            lengths[lead] = mi_host_character_length(lead);
        }
        return Charset(lengths);
    }();
    return charset;
}

}  // namespace metricidx::bridge
