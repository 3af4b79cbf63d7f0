// The incremental search behind every scan. It can go on until the rows run out, in bounded
// memory, by descending again from where it stopped (Hjaltason and Samet 2003, section 3.3).
#pragma once

#include "core/search/frontier.hpp"

namespace metricidx {

class Search {
public:
    // The request and the objects must outlive the search. It goes on from `progress`.
    Search(Request& request, ObjectSource& objects,
           std::vector<std::unique_ptr<Hierarchy>> hierarchies, Progress progress = {})
        : request_(request), objects_(objects), hierarchies_(std::move(hierarchies)) {
        const bool satisfiable = std::ranges::none_of(
            request.balls, [](const QueryBall& ball) { return ball.range.empty(); });
        if (satisfiable) {
            descend(std::move(progress), request.expected,
                    request.order == Order::Nearest ? request.epsilon : 0);
        }
    }

    std::optional<Hit> next() {
        while (frontier_) {
            if (const std::optional<Hit> hit = frontier_->next()) {
                return hit;
            }
            std::optional<Progress> progress = frontier_->finish();
            frontier_.reset();
            if (progress) {
                descend(std::move(*progress), k_ * kGrowth, 0);
            }
        }
        return std::nullopt;
    }

private:
    static constexpr std::size_t kBytesPerResult = 64;
    static constexpr std::size_t kFewestRows = 64;  // however little memory there is

    // Each descent repeats the work of the last, so k grows fast enough to keep them few.
    static constexpr std::size_t kGrowth = 8;

    void descend(Progress progress, std::size_t k, double epsilon) {
        const std::size_t most = std::max(request_.memory / kBytesPerResult, kFewestRows);
        k_ = std::clamp<std::size_t>(k, 1, most);
        frontier_.emplace(request_, objects_, hierarchies_, std::move(progress), k_, epsilon);
    }

    Request& request_;
    ObjectSource& objects_;
    std::vector<std::unique_ptr<Hierarchy>> hierarchies_;
    std::size_t k_ = 0;
    std::optional<Frontier> frontier_;
};

}  // namespace metricidx
