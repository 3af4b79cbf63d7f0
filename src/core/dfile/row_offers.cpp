#include "core/dfile/row_offers.hpp"

namespace metricidx {
namespace {

// Twice as many promising rows are held as are wanted, up to this many.
constexpr std::size_t kMostPromising = 256;

constexpr StoredObject kInTable{.external = true};

double upper_bound_of(const Evaluated& row) {
    return row.bounds.max;
}

}  // namespace

void RowOffers::offer(Tid tid, Bytes object, Frontier& frontier) {
    // Without an order there is nothing to gain by waiting, and with no bound no way to.
    if (request_.order != Order::None) {
        const Interval bounds = request_.balls.front().query->bounds(object, frontier.window().max);
        if (bounds.min > 0 || (request_.order == Order::Farthest && bounds.max < kInfinity)) {
            offer_unread(tid, bounds, frontier);
            return;
        }
    }
    frontier.offer_unlocked(tid, object);
}

// A kernel's time grows with its cutoff. Upper bounds tell best which rows are near, so the rows
// with the least of them are held back and measured first, to draw the cutoff in for all the
// others.
void RowOffers::offer_unread(Tid tid, Interval bounds, Frontier& frontier) {
    Evaluated row{tid, bounds};
    if (request_.order == Order::Nearest && bounds.max < kInfinity &&
        frontier.window().meets(bounds)) {
        promising_.push_back(row);
        std::ranges::push_heap(promising_, {}, upper_bound_of);
        if (promising_.size() <= std::min(2 * request_.expected, kMostPromising)) {
            return;
        }
        std::ranges::pop_heap(promising_, {}, upper_bound_of);
        row = promising_.back();
        promising_.pop_back();
    }
    // Nothing counts as proven, so the frontier fetches the row before it accepts it.
    frontier.offer(row.tid, row.bounds, Interval::all(), kInTable);
}

void RowOffers::flush(Frontier& frontier) {
    std::ranges::sort_heap(promising_, {}, upper_bound_of);
    Buffer scratch;
    for (const Evaluated& row : std::exchange(promising_, {})) {
        poll_interrupts();
        if (!frontier.window().meets(row.bounds)) {
            continue;
        }
        if (const std::optional<Bytes> object = objects_.object_of(row.tid, kInTable, scratch)) {
            frontier.offer_unlocked(row.tid, *object);
        }
    }
}

}  // namespace metricidx
