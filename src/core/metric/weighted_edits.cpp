// fuzzystrmatch's edit distances with costs, a cap or both. Beyond its cap such a function returns
// some larger number, which only it can tell, so it is called for the rows that bounds leave.
#include "core/metric/text_score.hpp"

namespace metricidx {
namespace {

// fuzzystrmatch refuses longer strings.
constexpr std::size_t kMostCharacters = 255;

// With higher costs its integers could overflow.
constexpr double kHighestCost = 1e6;

// Of turning the row into the centre.
struct EditCosts {
    double insertion = 1;
    double deletion = 1;
    double substitution = 1;
    double cap = kInfinity;

    // The arguments are the three costs, the cap, or all four. A negative cap is none.
    static EditCosts of(std::span<const std::int32_t> arguments) {
        EditCosts costs;
        if (arguments.size() >= 3) {
            costs.insertion = arguments[0];
            costs.deletion = arguments[1];
            costs.substitution = arguments[2];
            arguments = arguments.subspan(3);
        }
        if (!arguments.empty() && arguments[0] >= 0) {
            costs.cap = arguments[0];
        }
        return costs;
    }

    double least() const { return std::min({insertion, deletion, substitution}); }
    double most() const { return std::max({insertion, deletion, substitution}); }
    bool give_bounds() const { return least() >= 0 && most() <= kHighestCost; }

    // The least value of a pair whose edits cost at least this.
    double capped(double cost) const {
        return give_bounds() ? std::min(cost, cap + 1) : -kInfinity;
    }
};

class WeightedQuery final : public TextQuery {
public:
    WeightedQuery(const Charset& charset, Bytes centre, const Metric& edits,
                  const ForeignFunction& function, const EditCosts& costs)
        : TextQuery(charset, centre),
          charset_(charset),
          centre_(copy_of(centre)),
          edits_(edits.prepare(centre)),
          function_(function),
          costs_(costs) {}

    bool plain() const override { return false; }

    double distance(Bytes object, double cutoff) override {
        if (costs_.give_bounds() && costs_.least() > 0) {
            const double most = std::min(cutoff, costs_.cap) / costs_.least();
            const double edits = edits_->distance(object, std::max(std::ceil(most), 0.0));
            const double least = bound_at(edits);
            if (least > cutoff || (costs_.least() == costs_.most() && least <= costs_.cap)) {
                return least;
            }
        }
        if (std::max(length(), charset_.length(object)) > kMostCharacters) {
            return kUndefined;
        }
        return function_.call(object, centre_);
    }

    // The row's surplus is deleted or replaced, and its deficit inserted or replaced. The cost is
    // linear in the number of substitutions between these three.
    double token_bound(unsigned surplus, unsigned deficit) const override {
        double least = kInfinity;
        for (const unsigned replaced : {0U, surplus, deficit}) {
            least = std::min(least, replaced * costs_.substitution +
                                        (surplus - std::min(surplus, replaced)) * costs_.deletion +
                                        (deficit - std::min(deficit, replaced)) * costs_.insertion);
        }
        return costs_.capped(least);
    }

    double bound_at(double distance) const override {
        return costs_.capped(edits_at(distance) * costs_.least());
    }

private:
    const Charset& charset_;
    Buffer centre_;
    std::unique_ptr<Query> edits_;
    const ForeignFunction& function_;
    EditCosts costs_;
};

Traits weighted_traits(const ForeignFunction& function, const char* order) {
    Traits traits{.name = "weighted_edits", .integral = true, .range = Interval::all()};
    traits.identity = traits.name + order;
    for (const std::int32_t argument : function.arguments) {
        traits.identity += " " + std::to_string(argument);
    }
    return traits;
}

class WeightedEdits final : public TextScore {
public:
    WeightedEdits(Traits traits, const Charset& charset, ForeignFunction function,
                  const EditCosts& costs, std::unique_ptr<Metric> reversed)
        : TextScore(std::move(traits), charset, std::move(reversed)),
          function_(std::move(function)),
          costs_(costs) {}

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return std::make_unique<WeightedQuery>(characters(), object, base(), function_, costs_);
    }

    double typical_radius(double value, double /*size*/) const override {
        if (value > costs_.cap) {
            return kInfinity;
        }
        return value / std::max((costs_.least() + costs_.most()) / 2, 1.0);
    }

    double looseness() const override {
        const bool prunes = costs_.give_bounds() && costs_.least() > 0;
        return prunes ? (1 + costs_.most() / costs_.least()) / 2 : kInfinity;
    }

private:
    ForeignFunction function_;
    EditCosts costs_;
};

}  // namespace

std::unique_ptr<Metric> make_weighted_edits(const Charset& charset,
                                            const ForeignFunction& function) {
    const EditCosts costs = EditCosts::of(function.arguments);
    EditCosts backwards = costs;
    std::swap(backwards.insertion, backwards.deletion);
    auto reversed = std::make_unique<WeightedEdits>(weighted_traits(function, " reversed"), charset,
                                                    function.reversed(), backwards, nullptr);
    return std::make_unique<WeightedEdits>(weighted_traits(function, ""), charset, function, costs,
                                           std::move(reversed));
}

}  // namespace metricidx
