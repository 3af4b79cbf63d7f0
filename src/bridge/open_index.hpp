// The handle of an open index.
#pragma once

#include "bridge/host_storage.hpp"
#include "core/index/index.hpp"

struct MiIndex final : metricidx::bridge::Handle {
    MiIndex(const metricidx::Method& method, const MiMetricSpec& spec,
            const metricidx::Options& options, MiHostPages* host_pages)
        : encode{metricidx::bridge::metric_of(spec), {}},
          pages(host_pages),
          core{pages, method, *encode.metric, options} {}

    metricidx::bridge::Encoder encode;
    metricidx::bridge::HostPages pages;
    metricidx::Index core;
};
