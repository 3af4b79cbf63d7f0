// Tries mappings on a sample, by searching it for some of its own objects.
#pragma once

#include "core/mapping/mapping.hpp"

namespace metricidx {

// What the sample has shown about the data.
struct Profile {
    double dimensionality = 0;  // mean squared over twice the variance of distances
};

// The searches that a mapping is chosen for: those for this many nearest rows.
inline constexpr double kNeighbours = 10;

// What a mapping is judged by.
class MappingCosts {
public:
    virtual ~MappingCosts() = default;

    // Nanoseconds for a search, if the mapping cannot rule out the share `surviving` of the rows,
    // and a tree's boxes leave the signatures of the share `scanned` to be read.
    virtual double of_search(const Mapping& mapping, double surviving, double scanned) const = 0;
};

// The signatures of some objects, as a leaf would hold them.
class MappedObjects {
public:
    // `signatures` are those of `count` objects, one after another.
    MappedObjects(Bytes signatures, std::size_t count);

    // How many a search within `radius` of the centre would measure. The mapping made the
    // signatures, or makes a prefix of each.
    double survivors(const Metric& metric, const Mapping& mapping, Bytes centre,
                     double radius) const;

private:
    Buffer columns_;
    std::size_t count_;
};

class MappingSelector {
public:
    // The sample has at least kLeastSample objects.
    MappingSelector(const Metric& metric, const Sample& sample, const MappingCosts& costs);

    // Keeps the family's best mapping if it beats the best so far.
    void consider(Family family);

    std::unique_ptr<Mapping> take_winner() { return std::move(winner_); }
    double least_cost() const { return least_cost_; }
    const Profile& profile() const { return profile_; }

    // The winner's signatures of part of the sample, one after another.
    Bytes signatures() const { return signatures_; }

private:
    double surviving_share(const Mapping& mapping, const MappedObjects& mapped) const;
    void keep(std::unique_ptr<Mapping> mapping, Bytes signatures, std::size_t stride);

    const Metric& metric_;
    const Sample& sample_;
    const MappingCosts& costs_;
    std::span<const Buffer> objects_;
    std::span<const Buffer> queries_;
    std::vector<double> radii_;
    bool boxes_prune_ = true;  // which holds for all families or none
    Profile profile_;
    std::unique_ptr<Mapping> winner_;
    Buffer signatures_;
    double least_cost_ = kInfinity;
};

}  // namespace metricidx
