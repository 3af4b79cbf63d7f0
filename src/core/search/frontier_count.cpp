// Counts the rows in a frontier's window for the planner, at a small part of the cost of a search.
#include "core/search/frontier.hpp"

namespace metricidx {
namespace {

// So many leaves are read for sure. After those, leaf n stands for n / this others, so the leaves
// that are read grow with the logarithm of those that a search would.
constexpr std::size_t kLeavesCounted = 8;

// Of one leaf's candidates, no more are measured.
constexpr std::size_t kCandidatesCounted = 8;

}  // namespace

// Of the element that was expanded last. Its results and candidates are used up.
double Frontier::count_found() {
    const auto measured = static_cast<double>(results_.size());
    const std::size_t step = candidates_.size() / kCandidatesCounted + 1;
    for (std::size_t place = 0; !candidates_.empty(); ++place) {
        const std::size_t candidate = candidates_.pop().item;
        if (place % step == step / 2) {
            due_.push_back(candidate);
        }
    }
    evaluate_due();
    const double sampled = static_cast<double>(results_.size()) - measured;
    results_ = {};
    return measured + sampled * static_cast<double>(step);
}

std::optional<double> Frontier::count_by_sample() {
    double rows = 0;
    std::size_t leaves = 0;
    std::size_t passed = 0;  // leaves since the last that was read
    while (!elements_.empty()) {
        const std::uint64_t item = elements_.top();
        const bool leaf = hierarchy_of(item).is_leaf(element_of(item));
        if (leaf && ++passed <= leaves++ / kLeavesCounted) {
            elements_.pop();
            continue;
        }
        if (request_.give_up && request_.give_up()) {
            return leaves > kLeavesCounted ? std::optional(rows) : std::nullopt;
        }
        poll_interrupts();
        expand_element();
        rows += count_found() * static_cast<double>(leaf ? std::exchange(passed, 0) : 1);
    }
    return rows;
}

}  // namespace metricidx
