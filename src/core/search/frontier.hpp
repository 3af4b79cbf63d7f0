// The state of one best-first descent: its queues of elements, candidates and results.
//
// A descent looks for the `k` best rows beyond a floor. Once it knows that many, whatever
// cannot beat the k-th distance is dropped instead of queued. That bounds its memory and gives
// kernels a cutoff. Search starts another descent if more is wanted.
//
// If k results do not fit in memory, they are spilled, and the k-th distance is that of a sample of
// them. Any value would do there, as the next descent goes on from it.
#pragma once

#include <queue>
#include <unordered_set>

#include "core/search/hierarchy.hpp"
#include "core/search/rank_queue.hpp"
#include "core/search/request.hpp"
#include "core/search/spilled_results.hpp"
#include "core/storage/object_file.hpp"

namespace metricidx {

// What is known of the distance to a row, from an evaluation with or without a cutoff.
struct Evaluated {
    Tid tid;
    Interval bounds;
};

// What earlier descents pass on. Ranks are distances, negated for Order::Farthest.
struct Progress {
    double floor = -kInfinity;     // every row of a lower rank has been returned
    std::vector<Tid> returned;     // sorted: rows at the floor that have been returned too
    std::vector<Tid> approximate;  // sorted: rows that an approximate descent returned
    std::vector<Evaluated> memo;   // sorted: evaluations that are worth not repeating

    // A guess at a rank before which enough rows lie. The next descent looks no further.
    double ceiling = kInfinity;
};

inline double rank_in(Order order, double distance) {
    return order == Order::Farthest ? -distance : distance;
}

class Frontier {
public:
    // The greatest k that needs no file.
    static std::size_t most_in_memory(const Request& request);

    Frontier(Request& request, ObjectSource& objects,
             std::span<const std::unique_ptr<Hierarchy>> hierarchies, Progress progress,
             std::size_t k, double epsilon);

    // The next row of this descent.
    std::optional<Hit> next();

    // After the last row: what the next descent needs, or nothing if no row is left.
    std::optional<Progress> finish();

    // In place of those two: estimates the rows in the window, from all of the nearest leaves and
    // ever fewer of the others. Nothing if the request gives up before the nearest are done.
    std::optional<double> count_by_sample();

    // The rest is for hierarchies, which may hold a share lock. Bounds refer to the first ball.

    // The distances that still matter. It only narrows.
    Interval window() const { return window_; }

    // Whether upper bounds would help to prune or to order, or to accept rows unseen.
    bool needs_upper_bounds() const { return request_.order == Order::Farthest || window_.min > 0; }
    bool accepts_unseen() const {
        return request_.order == Order::None && request_.balls.size() <= 1;
    }

    // From now on rows may be offered again. This needs Hierarchy::may_repeat().
    void expect_repeats();

    void push(std::uint32_t element, Interval bounds);
    void offer(Tid tid, Interval bounds, StoredObject object) {
        offer(tid, bounds, bounds, object);
    }

    // For a row that may have moved since its ancestors were read, and so may break the `bounds`
    // that they gave. It was offered at its old place then, so they can still prune and rank it
    // here, but only the `proven` ones can stand for its distance.
    void offer(Tid tid, Interval bounds, Interval proven, StoredObject object);

    // Measures the row at once. No page may be locked.
    void offer_unlocked(Tid tid, Bytes object);

    // For a row that an earlier search with the same request has returned.
    void offer_known(Hit hit);

private:
    struct Candidate {
        Tid tid;
        Interval bounds;
        bool external;
        Buffer bytes;

        StoredObject stored() const { return {bytes, external}; }

        std::size_t footprint() const {
            return 2 * (sizeof(Candidate) + sizeof(Ranked)) + bytes.size();
        }
    };

    // A queued item is an element, with the number of its hierarchy in the low bits.
    static constexpr unsigned kHierarchyBits = 8;
    static constexpr std::uint64_t kHierarchyMask = (1U << kHierarchyBits) - 1;

    static std::uint32_t element_of(std::uint64_t item) { return item >> kHierarchyBits; }
    Hierarchy& hierarchy_of(std::uint64_t item) { return *hierarchies_[item & kHierarchyMask]; }

    double rank_of(Interval bounds) const;
    bool matters(Interval bounds) const;
    void narrow(double kth_distance);
    void defer(Tid tid, Interval bounds, StoredObject object);
    bool undecided(Tid tid, Interval& bounds, Interval proven);
    bool too_many_candidates() const;
    void expand_element();
    double count_found();
    bool is_certain(Interval bounds) const;
    bool candidate_is_next() const;
    void evaluate_candidates();
    void evaluate_due();
    void fetch_and_evaluate(const Candidate& candidate);
    void evaluate_and_note(Tid tid, Bytes object);
    void note(Tid tid, Interval distance);
    double evaluate(Tid tid, Bytes object);
    void accept(Tid tid, double distance);
    void count_among_best(double rank);
    Hit take_result();
    std::optional<Hit> take_spilled();

    Request& request_;
    ObjectSource& objects_;
    std::span<const std::unique_ptr<Hierarchy>> hierarchies_;
    Progress progress_;
    std::size_t stride_;  // one result in so many counts towards the k best
    std::size_t k_;       // of those
    double stretch_;      // 1 + epsilon
    bool quick_;          // whether an object that a node holds may be measured under its lock
    bool screens_;        // whether one on a page of objects may be screened under that page's

    Interval window_;
    double kth_distance_ = kInfinity;
    double beyond_ties_ = kInfinity;  // the least rank that is known to come after the k-th
    double last_rank_ = -kInfinity;
    std::uint64_t expanding_ = 0;  // the number of the hierarchy
    TiedRankQueue elements_;
    RankQueue candidates_;
    RankQueue results_;
    std::optional<SpilledResults> spilled_;  // if there is one, it takes those beyond the floor
    std::size_t spilled_count_ = 0;
    std::priority_queue<double> best_;  // the k best ranks beyond the floor
    std::vector<Candidate> pool_;
    std::vector<std::size_t> vacant_;
    std::vector<std::size_t> due_;  // candidates to measure before anything else, in this order
    std::size_t candidate_bytes_ = 0;
    std::size_t evaluated_ = 0;
    std::vector<Tid> last_returned_;
    bool verify_early_ = false;  // whether to measure candidates out of turn, to narrow the window
    bool may_repeat_ = false;
    std::vector<Tid> accepted_;  // until repeats are expected
    std::optional<std::unordered_set<Tid>> distinct_;
    std::vector<Evaluated> memo_;
    Buffer scratch_;
};

}  // namespace metricidx
