// The kinds of mapping. Each can be learned from a sample of at least two objects, and loaded.
#pragma once

#include "core/mapping/mapping.hpp"

namespace metricidx {

// Empty signatures, for rows that arrive before there is anything to learn from.
std::unique_ptr<Mapping> no_mapping();

// Any metric: distances to pivots. A `count` of 0 asks for a range of sizes.
Family learn_pivots(const Metric& metric, const Sample& sample, std::size_t count);
std::unique_ptr<Mapping> load_pivots(Reader& reader);

// Whichever of the following suits the metric's geometry, if any does.
Family learn_own_mapping(const Metric& metric, const Sample& sample);

// Geometry::PointSets: distances from fixed points to a set's nearest or farthest point.
Family learn_anchors(const Metric& metric, const Sample& sample);
std::unique_ptr<Mapping> load_anchors(Reader& reader);

// Geometry::Tokens and Sets: how many of an object's tokens fall into each of a few buckets.
Family learn_counts(const Metric& metric, const Sample& sample);
std::unique_ptr<Mapping> load_counts(Reader& reader);

// Geometry::Sets: which of many buckets hold any of an object's tokens, and how many it has.
Family learn_presence(const Metric& metric, const Sample& sample);
std::unique_ptr<Mapping> load_presence(Reader& reader);

// Geometry::Bits: the object's own leading bits.
Family learn_bits(const Metric& metric, const Sample& sample);
std::unique_ptr<Mapping> load_bits(Reader& reader);

// Geometry::Euclidean and Sphere: coordinates on principal axes, and the length of the rest.
Family learn_axes(const Metric& metric, const Sample& sample);
std::unique_ptr<Mapping> load_axes(Reader& reader);

// The same in four bits each. `learn_axes` includes these, which are none unless the variance is
// spread over many axes.
struct ProjectedSample;
Family learn_coarse_axes(const Metric& metric, const Sample& sample, const ProjectedSample& first);
std::unique_ptr<Mapping> load_coarse_axes(Reader& reader);

// Traits::scores_need_lengths: adds a vector's length to each of a family.
Family with_lengths(const Metric& metric, const Sample& sample, Family directions);
std::unique_ptr<Mapping> load_lengths(Reader& reader);

}  // namespace metricidx
