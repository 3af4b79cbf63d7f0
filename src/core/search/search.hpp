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
            // A guess may be far too high, and no spilled result is returned before all are known.
            descend(std::move(progress),
                    std::min(request.expected, Frontier::most_in_memory(request)),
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
                descend(std::move(*progress), std::max(k_ * kGrowth, request_.expected), 0);
            }
        }
        return std::nullopt;
    }

private:
    static constexpr std::size_t kMoreThanAnyTable = std::size_t{1} << 48U;

    // Each descent repeats the work of the last, so k grows fast enough to keep them few.
    static constexpr std::size_t kGrowth = 8;

    void descend(Progress progress, std::size_t k, double epsilon) {
        const std::size_t most =
            request_.files != nullptr ? kMoreThanAnyTable : Frontier::most_in_memory(request_);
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
