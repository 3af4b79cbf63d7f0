// Tries mappings on a sample, by searching it for some of its own objects.
#pragma once

#include "core/mapping/mapping.hpp"

namespace metricidx {

// What a trial learned about the data.
struct Profile {
    double dimensionality = 0;  // mean squared over twice the variance of distances
};

class MappingSelector {
public:
    // The sample has at least kLeastSample objects.
    MappingSelector(const Metric& metric, const Sample& sample);

    // Keeps the family's best mapping if it beats the best so far.
    void consider(Family family);

    std::unique_ptr<Mapping> take_winner() { return std::move(winner_); }
    const Profile& profile() const { return profile_; }

    // The winner's signatures of part of the sample, one after another.
    Bytes signatures() const { return signatures_; }

private:
    double surviving_share(const Mapping& mapping, const Buffer& columns) const;
    void keep(std::unique_ptr<Mapping> mapping, Bytes signatures, std::size_t stride);

    const Metric& metric_;
    const Sample& sample_;
    std::span<const Buffer> objects_;
    std::span<const Buffer> queries_;
    std::vector<double> radii_;
    Profile profile_;
    std::unique_ptr<Mapping> winner_;
    Buffer signatures_;
    double least_cost_ = kInfinity;
};

inline constexpr std::size_t kLeastSample = 16;

}  // namespace metricidx
