// What an index needs to know about a distance.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "core/common/bytes.hpp"
#include "core/common/error.hpp"
#include "core/common/fingerprint.hpp"
#include "core/common/interval.hpp"
#include "core/common/process.hpp"

namespace metricidx {

class Charset;

// A value as the host hands it over. `Metric::encode` turns it into an object: the checked,
// self-contained form that indexes store and kernels read.
struct Value {
    Bytes data;
    std::uint32_t element_size = 1;  // of arrays of numbers
    std::uint32_t extent = 0;        // coordinates of a point, or bits of a bit string
};

// Structure beyond the triangle inequality, from which a tighter mapping can be built.
enum class Geometry {
    General,
    Tokens,     // see `Metric::tokens`
    Sets,       // the same, where no token occurs twice and there are many kinds
    Bits,       // the number of differing bits of the objects
    Euclidean,  // the straight distance between `Metric::point`s
    Sphere,     // the angle between `Metric::point`s of length one, times `Traits::radius`
    PointSets,  // the Hausdorff distance between `PointSet`s
};

// What a distance counts, if each of those spoils only one part of an object. Two objects within r
// of each other then have one of r + 1 parts in common.
enum class Counted {
    Other,
    Bits,       // that differ
    Positions,  // that differ, of which `Metric::tokens` gives one token each, in order
    Edits,      // of the tokens, in order
};

struct Traits {
    std::string name;  // stored in the index, so it never changes
    Geometry geometry = Geometry::General;
    bool integral = false;    // distances are whole numbers, computed exactly
    bool built_in = true;     // known to be a metric; short evaluations may run under a page lock
    double tolerance = 1e-9;  // the most that rounding moves a distance, relative to its size
    std::string identity;     // of a function that the name does not settle, within this process
    double radius = 1;        // Geometry::Sphere only: the distance at an angle of one radian
    double point_error = 0;   // how far `Metric::point` may be from where distances put the object
    bool finds_duplicates = false;  // searches are for near duplicates, even if rows have few
    Interval range;                 // of the values that queries give
    bool negated = false;           // a similarity, whose queries give its value negated

    bool is_angle = false;             // in radians, and so at most pi
    bool single_precision = false;     // a score whose values are as `ordinal_of` gives them
    bool nan_nearest = false;          // a score that no bound holds for where `may_give_nan`
    bool scores_need_lengths = false;  // see `Metric::length`

    Counted counted = Counted::Other;

    // What tells the metric from all others in this process.
    const std::string& unique_name() const { return identity.empty() ? name : identity; }
};

// One object, prepared for comparison with many.
class Query {
public:
    virtual ~Query() = default;

    // The distance if it is at most `cutoff`. Otherwise a built-in metric may give up and return
    // a lower bound above `cutoff`. Its exact results have the same bits whichever object was
    // prepared, whatever the cutoff and on every CPU. A user's function gets `object` first.
    virtual double distance(Bytes object, double cutoff) = 0;

    // The same on behalf of an index or a D-file, as opposed to an operator, and so counted.
    virtual double measure(Bytes object, double cutoff) {
        ++counters.distances;
        return distance(object, cutoff);
    }

    // Measures a pair that no statement has asked about, and that so must not make one fail.
    // Returns nothing if the metric is not defined on the pair.
    virtual std::optional<double> try_measure(Bytes object) {
        try {
            return measure(object, kInfinity);
        } catch (const Error& error) {
            if (!error.is_about_a_pair()) {
                throw;
            }
            return std::nullopt;
        }
    }

    // What is known without measuring. Once the lower bound exceeds `cutoff` it need not improve.
    virtual Interval bounds(Bytes /*object*/, double /*cutoff*/) { return Interval::all(); }

    // The same for an object that is not at hand.
    virtual Interval bounds_of(Fingerprint /*object*/, double /*cutoff*/) {
        return Interval::all();
    }

    // Whether there will be no bounds until some more objects have been measured.
    virtual bool wants_objects() const { return false; }

    // Whether measuring is one call of the kernel, with no work in the cache.
    virtual bool plain() const { return true; }

    // Of a built-in metric: as much of `distance` as may run under a page's lock. A lower bound.
    virtual double screen(Bytes object, double cutoff) {
        return plain() ? distance(object, cutoff) : -kInfinity;
    }

    // Of a score: a lower bound for an object at least this far by the base metric. Monotonic.
    virtual double bound_at(double distance) const { return distance; }

    // The same for an object of at most this `Metric::length`. Monotonic in both.
    virtual double bound_with_length(double distance, double /*length*/) const {
        return bound_at(distance);
    }

    // Tokens and Sets only: a lower bound for an object that has at least `surplus` tokens that
    // this one lacks and lacks at least `deficit` of its tokens. Monotonic in both.
    virtual double token_bound(unsigned /*surplus*/, unsigned /*deficit*/) const { return 0; }

    // Tokens and Sets only: an upper bound for an object of at most this many tokens.
    virtual double token_ceiling(double /*tokens*/) const { return kInfinity; }
};

inline double measure(Query& query, Bytes object, double cutoff = kInfinity) {
    return query.measure(object, cutoff);
}

// Several objects, prepared for comparison with one object at a time.
class Panel {
public:
    virtual ~Panel() = default;

    // Writes a distance for each, and counts them. Returns false if `Query` suits the object
    // better.
    virtual bool measure(Bytes object, std::span<double> distances) = 0;
};

class Metric {
public:
    explicit Metric(Traits traits) : traits_(std::move(traits)) {}
    virtual ~Metric() = default;

    const Traits& traits() const { return traits_; }

    // Checks a value. The object points into the value or into `scratch`.
    virtual Bytes encode(const Value& value, Buffer& /*scratch*/) const { return value.data; }

    // The query keeps no pointer into `object`, and must not outlive the metric.
    virtual std::unique_ptr<Query> prepare(Bytes object) const = 0;

    // The same with its arguments exchanged. That can change a score, and a user's function's
    // rounding.
    virtual const Metric& reversed() const { return *this; }

    // Null unless that is quicker than a `Query` for each. The result needs nothing to outlive it.
    virtual std::unique_ptr<Panel> prepare_all(std::span<const Buffer> /*objects*/) const {
        return nullptr;
    }

    // The metric whose objects this takes, and which bounds it. Only a Score has another.
    virtual const Metric& base() const { return *this; }
    bool is_score() const { return &base() != this; }

    // The encoding of the objects, if they are strings that a user's function compares.
    virtual const Charset* charset() const { return nullptr; }

    // Rough nanoseconds for one distance between objects of these sizes.
    virtual double cost(std::size_t a, std::size_t b) const = 0;

    // Whether a distance between two objects of this size takes milliseconds. A user's function has
    // one cost for all sizes, which tells nothing about an object.
    bool is_huge(std::size_t size) const {
        constexpr double kHugeCost = 4e6;
        return traits_.built_in && cost(size, size) > kHugeCost;
    }

    // Where the cost is quadratic: a small object of the same shape, to route by in place of this
    // one.
    virtual Buffer abridge(Bytes object) const { return copy_of(object); }

    // Only objects of one shape (length, dimensions) can be compared.
    virtual std::uint32_t shape(Bytes /*object*/) const { return 0; }
    virtual std::string_view shape_name() const { return "lengths"; }

    void require_same_shape(std::size_t a, std::size_t b) const {
        if (a != b) {
            throw Error(ErrorCode::WrongShape, "different " + std::string(shape_name()) + " " +
                                                   std::to_string(a) + " and " + std::to_string(b));
        }
    }

    // Tokens and Sets only: appends the object's multiset of tokens. Collisions are harmless.
    virtual void tokens(Bytes /*object*/, std::vector<std::uint32_t>& /*out*/) const {}

    // Geometry::Euclidean and Sphere only: the object's Cartesian coordinates.
    virtual std::vector<double> point(Bytes /*object*/) const { return {}; }

    // Traits::scores_need_lengths only: the length of a vector whose direction the metric compares.
    virtual double length(Bytes /*object*/) const { return kInfinity; }

    // Whether a score's value for this object can be anything, so that no search may skip it.
    virtual bool defeats_bounds(Bytes /*object*/) const { return false; }

    // Whether a score's value for this object can be NaN with a centre for which it cannot.
    virtual bool may_give_nan(Bytes /*object*/) const { return false; }

private:
    Traits traits_;
};

}  // namespace metricidx
