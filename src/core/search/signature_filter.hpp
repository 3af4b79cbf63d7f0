// Applies a mapping's bounds for all the balls of a request, and its filters, to the entries of a
// node.
#pragma once

#include "core/metric/triangle.hpp"
#include "core/search/base_view.hpp"
#include "core/search/frontier.hpp"

namespace metricidx {

class SignatureFilter {
public:
    // Maps the centres, so no page may be locked. Bounds are widened by the metric's `noise`.
    SignatureFilter(const Mapping& mapping, double noise, Request& request)
        : request_(request), width_(mapping.width()), noise_(noise) {
        if (noise == kNoPruning) {
            return;
        }
        for (QueryBall& ball : request.balls) {
            bounders_.push_back(bounder_for(mapping, ball));
        }
    }

    // Calls visit(slot, bounds) for the entries that may matter.
    template <typename Visit>
    void filter(const Columns& columns, bool leaf, const Frontier& frontier, Visit&& visit) {
        const Interval window = frontier.window();
        // Lemma 2 of the SPB-tree paper: an upper bound within the radius spares the distance.
        const bool upper =
            !bounders_.empty() && (frontier.needs_upper_bounds() ||
                                   (leaf && frontier.accepts_unseen() &&
                                    bounders_.front()->least_upper_bound() <= window.max));
        for (const Survivor& survivor : select(columns, window)) {
            if (!passes_filters(columns, survivor.slot)) {
                continue;
            }
            const double most =
                upper ? bounders_.front()->upper_bound(columns, survivor.slot) : kInfinity;
            visit(survivor.slot, Interval{survivor.bound - noise_, most + noise_});
        }
    }

private:
    bool passes_filters(const Columns& columns, std::size_t slot) const {
        const std::size_t at = width_ * columns.stride + slot;
        return std::ranges::all_of(request_.filters, [&](const Filter& filter) {
            return filter.meets(columns.low + at, columns.high + at, columns.stride);
        });
    }

    std::span<Survivor> select(const Columns& columns, Interval window);

    Request& request_;
    std::size_t width_;
    double noise_;
    std::vector<std::unique_ptr<Bounder>> bounders_;
    std::vector<Survivor> survivors_;
    std::vector<Survivor> others_;
};

}  // namespace metricidx
