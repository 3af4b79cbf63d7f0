// A vector's coordinates on a sample's principal axes, and the length of what those leave out: its
// residual. The Euclidean distance between two such images is a lower bound.
#pragma once

#include <numbers>

#include "core/mapping/grid.hpp"

namespace metricidx {

// A bound is multiplied by this, for the rounding of an object's image and a kernel's use of
// floats.
inline constexpr double kShrink = 1 - 1e-4;

// Lengths below this count as nothing, as their squares come close to underflow.
inline constexpr double kNegligible = 1e-130;

struct Projection {
    std::vector<double> centre;
    std::vector<double> axes;  // orthonormal, axis after axis

    struct Image {
        std::vector<double> along;
        double squared_length;
        double largest;  // of the coordinates before centring

        // The first `count` coordinates, and the residual.
        std::vector<double> cut(std::size_t count) const;

        // What rounding can amount to in one of those.
        double slack(const Traits& traits) const;
    };

    Image apply(const Metric& metric, Bytes object) const;

    // Rough nanoseconds for that.
    double cost() const;

    std::size_t count() const { return axes.size() / centre.size(); }
    Projection first(std::size_t wanted) const;

    static Projection load(Reader& reader);
    void save(Writer& writer) const;
};

struct ProjectedSample {
    Projection projection;
    std::vector<Projection::Image> images;  // of some of its objects
};

// With up to `most` axes. Nothing if the vectors have no dimensions or too many.
std::optional<ProjectedSample> project(const Metric& metric, const Sample& sample,
                                       std::size_t most);

// The values of each of the first `count` coordinates, and then the residuals.
std::vector<Feature> coordinates_of(const std::vector<Projection::Image>& images,
                                    std::size_t count);

// The cells of one coordinate. The first and the last are open-ended.
struct Scale {
    double origin;
    double step;
};

// Images bound the chord between two points. On a sphere, distances are the arcs over those.
class Arcs {
public:
    explicit Arcs(const Traits& traits)
        : sphere_(traits.geometry == Geometry::Sphere), radius_(traits.radius) {}

    double chord_of(double distance) const {
        const double arc = distance / radius_;
        return sphere_ && arc < std::numbers::pi ? 2 * std::sin(arc / 2) : arc;
    }

    // The first terms of the series of 2 asin(chord / 2), which are all positive.
    double least_over(double chord) const {
        return sphere_ ? radius_ * chord * (1 + chord * chord / 24) : chord;
    }

    double most_over(double chord) const {
        if (!sphere_) {
            return chord;
        }
        return chord < 2 ? radius_ * 2 * std::asin(chord / 2) / kShrink : kInfinity;
    }

private:
    bool sphere_;
    double radius_;
};

}  // namespace metricidx
