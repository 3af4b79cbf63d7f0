// The great-circle distance in metres, on a sphere of the Earth's mean radius. An object is a
// longitude from -180 to 180 and a latitude, in degrees, as two doubles.
//
// Differences are taken in degrees, where those of nearby places are exact. The result so keeps
// nearly all its digits at any distance, also across the date line and the poles.
#include <cmath>
#include <numbers>

#include "core/common/serial.hpp"
#include "core/metric/catalogue.hpp"
#include "core/metric/vector.hpp"

namespace metricidx {
namespace {

// In metres: (2a + b) / 3 for the axes a and b of the WGS 84 ellipsoid.
constexpr double kEarthRadius = 6371008.8;

// A coordinate of a unit vector takes a few roundings of about 1e-16 each.
constexpr double kUnitVectorError = 2e-15;

double sine_of_degrees(double degrees) {
    return std::sin(degrees * (std::numbers::pi / 180));
}

// For up to 180 degrees either way. Unlike cos() it is exactly 0 at 90, and has all its digits
// near.
double cosine_of_degrees(double degrees) {
    return sine_of_degrees(90 - std::abs(degrees));
}

struct Place {
    double longitude;
    double latitude;

    static Place of(Bytes object) {
        Reader::require(object.size() == sizeof(Place));
        return load<Place>(object.data());
    }
};

// The degrees between two meridians, the shorter way round.
double longitude_gap(double a, double b) {
    const double gap = std::abs(a - b);
    return gap <= 180 ? gap : (180 - std::abs(a)) + (180 - std::abs(b));
}

// The angle between two places, from the sines of half the differences of their coordinates and
// the product of the cosines of their latitudes. It loses digits as it nears pi.
double central_angle(double north, double east, double cosines) {
    const double haversine = north * north + cosines * (east * east);
    if (in_normal_range(haversine)) [[likely]] {
        return 2 * std::asin(std::sqrt(haversine));
    }
    return 2 * std::hypot(north, std::sqrt(cosines) * east);
}

class HaversineQuery final : public Query {
public:
    explicit HaversineQuery(Place place)
        : ours_(place), cosine_(cosine_of_degrees(place.latitude)) {}

    double distance(Bytes object, double /*cutoff*/) override {
        const Place theirs = Place::of(object);
        const double cosines = cosine_ * cosine_of_degrees(theirs.latitude);
        const double gap = longitude_gap(ours_.longitude, theirs.longitude);
        const double north = sine_of_degrees(std::abs(ours_.latitude - theirs.latitude) / 2);
        const double east = sine_of_degrees(gap / 2);
        if (north * north + cosines * (east * east) <= 0.5) {
            return kEarthRadius * central_angle(north, east, cosines);
        }
        // In the far hemisphere, measure from our antipode.
        const double from_antipode =
            central_angle(sine_of_degrees(std::abs(ours_.latitude + theirs.latitude) / 2),
                          cosine_of_degrees(gap / 2), cosines);
        return kEarthRadius * (std::numbers::pi - from_antipode);
    }

private:
    Place ours_;
    double cosine_;  // of our latitude
};

class Haversine final : public Metric {
public:
    Haversine()
        : Metric({.name = "haversine",
                  .geometry = Geometry::Sphere,
                  .radius = kEarthRadius,
                  .point_error = kUnitVectorError}) {}

    Bytes encode(const Value& value, Buffer& scratch) const override {
        finite_numbers({value.data, sizeof(double)});
        Place place = Place::of(value.data);
        if (std::abs(place.latitude) > 90) {
            throw Error(ErrorCode::BadValue, "a latitude must be between -90 and 90 degrees", {},
                        "Write a place as point(longitude, latitude).");
        }
        place.longitude = std::remainder(place.longitude, 360);  // which is exact
        scratch.clear();
        append(scratch, bytes_of(place));
        return scratch;
    }

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return std::make_unique<HaversineQuery>(Place::of(object));
    }

    double cost(std::size_t /*a*/, std::size_t /*b*/) const override { return 60; }

    // In three dimensions the date line and the poles are places like any other.
    std::vector<double> point(Bytes object) const override {
        const Place place = Place::of(object);
        const double from_axis = cosine_of_degrees(place.latitude);
        return {from_axis * cosine_of_degrees(place.longitude),
                from_axis * sine_of_degrees(place.longitude), sine_of_degrees(place.latitude)};
    }
};

}  // namespace

std::unique_ptr<Metric> make_haversine(const Charset& /*charset*/) {
    return std::make_unique<Haversine>();
}

}  // namespace metricidx
