#include "core/search/frontier.hpp"

#include "core/mapping/signature.hpp"

namespace metricidx {
namespace {

// Nanoseconds. A distance that takes no longer may be computed under a page's lock.
constexpr double kQuickCost = 1000;

// No more candidates wait than this many for each one that has been verified or is wanted.
constexpr std::size_t kCandidatesPerVerified = 8;

// Objects on other pages are fetched in batches, so that the waits for memory overlap. A batch is
// no more than one in so many of the candidates measured before it, which bounds what a scan that
// ends early can waste.
constexpr std::size_t kMostBatch = 8;
constexpr std::size_t kEvaluatedPerBatched = 16;

// After this many evaluations for each row wanted, the k-th distance will hardly fall to this share
// of itself.
constexpr std::size_t kEvaluatedUntilSettled = 64;
constexpr double kCertainShare = 0.5;

// The memo, the candidates and ties may take one part in so many of a request's memory.
constexpr std::size_t kMemoShare = 8;
constexpr std::size_t kCandidateShare = 2;
constexpr std::size_t kTiesShare = 8;

constexpr std::size_t kBytesPerResult = 64;
constexpr std::size_t kFewestInMemory = 64;  // however little memory there is

bool all_quick(const Request& request) {
    double cost = 0;
    for (const QueryBall& ball : request.balls) {
        if (!ball.metric->traits().built_in || !ball.query->plain()) {
            return false;
        }
        cost += ball.metric->cost(ball.object.size(), kMaxInline);
    }
    return cost <= kQuickCost;
}

bool screens_quickly(const Request& request) {
    if (request.balls.empty()) {
        return false;
    }
    const QueryBall& ball = request.balls.front();
    return ball.metric->traits().built_in &&
           ball.metric->cost(ball.object.size(), ObjectFile::kMaxRecord) <= kQuickCost;
}

}  // namespace

std::size_t Frontier::most_in_memory(const Request& request) {
    return std::max(request.memory / kBytesPerResult, kFewestInMemory);
}

Frontier::Frontier(Request& request, ObjectSource& objects,
                   std::span<const std::unique_ptr<Hierarchy>> hierarchies, Progress progress,
                   std::size_t k, double epsilon)
    : request_(request),
      objects_(objects),
      hierarchies_(hierarchies),
      progress_(std::move(progress)),
      stride_((k - 1) / most_in_memory(request) + 1),
      k_(k / stride_),
      stretch_(1 + epsilon),
      quick_(all_quick(request)),
      screens_(screens_quickly(request)) {
    window_ = request.balls.empty() ? Interval::all() : request.balls.front().range;
    if (request.order == Order::None) {
        progress_.floor = 0;  // all rows tie at the floor, so each is returned as it is found
    } else if (request.order == Order::Nearest) {
        window_.min = std::max(window_.min, progress_.floor);
    } else {
        window_.max = std::min(window_.max, -progress_.floor);
    }
    if (stride_ > 1) {
        spilled_.emplace(*request.files);
    }
    if (progress_.ceiling < kInfinity) {
        narrow(std::exchange(progress_.ceiling, kInfinity));
    }
    for (expanding_ = 0; expanding_ < hierarchies.size(); ++expanding_) {
        may_repeat_ |= hierarchies[expanding_]->may_repeat();
        verify_early_ |= hierarchies[expanding_]->prunes_elements();
        push(Hierarchy::kRoot, Interval::all());
    }
}

double Frontier::rank_of(Interval bounds) const {
    bounds = bounds & window_;
    if (request_.order == Order::None) {
        return 0;
    }
    return request_.order == Order::Nearest ? bounds.min : -bounds.max;
}

bool Frontier::matters(Interval bounds) const {
    return !(bounds & window_).empty() && (stretch_ == 1 || bounds.min * stretch_ < kth_distance_);
}

void Frontier::narrow(double kth_distance) {
    kth_distance_ = kth_distance;
    const double before = std::nextafter(kth_distance_, -kInfinity);
    if (request_.order == Order::Nearest) {
        window_.max = std::min(window_.max, before);
    } else {
        window_.min = std::max(window_.min, -before);
    }
}

void Frontier::expect_repeats() {
    if (!distinct_) {
        distinct_.emplace(accepted_.begin(), accepted_.end());
        accepted_ = std::vector<Tid>();
    }
}

void Frontier::push(std::uint32_t element, Interval bounds) {
    if (matters(bounds)) {
        elements_.push({rank_of(bounds), std::uint64_t{element} << kHierarchyBits | expanding_});
    }
}

// Returns false if the bounds, or an earlier descent, make measuring needless.
bool Frontier::undecided(Tid tid, Interval& bounds, Interval proven) {
    const auto known = std::ranges::lower_bound(progress_.memo, tid, {}, &Evaluated::tid);
    if (known != progress_.memo.end() && known->tid == tid) {
        const bool exact = known->bounds.max < kInfinity;
        bounds = exact ? known->bounds : bounds & known->bounds;
        proven = exact ? known->bounds : proven & known->bounds;
    }
    if (!matters(bounds)) {
        return false;
    }
    const bool settled = accepts_unseen() ? window_.contains(proven)
                                          : proven.min == proven.max && request_.balls.size() == 1;
    if (settled) {
        accept(tid, proven.min);
    }
    return !settled;
}

void Frontier::offer(Tid tid, Interval bounds, Interval proven, StoredObject object) {
    if (!undecided(tid, bounds, proven)) {
        return;
    }
    if (quick_ && !object.external) {
        evaluate(tid, object.bytes);
    } else {
        defer(tid, bounds, object);
    }
}

void Frontier::offer_unlocked(Tid tid, Bytes object) {
    if (Interval bounds = Interval::all(); undecided(tid, bounds, bounds)) {
        evaluate_and_note(tid, object);
    }
}

void Frontier::offer_known(Hit hit) {
    if (request_.order == Order::None || window_.contains(hit.distance)) {
        accept(hit.tid, hit.distance);
    }
}

void Frontier::defer(Tid tid, Interval bounds, StoredObject object) {
    if (vacant_.empty()) {
        vacant_.push_back(pool_.size());
        pool_.emplace_back();
    }
    Candidate& candidate = pool_[vacant_.back()];
    candidate.tid = tid;
    candidate.bounds = bounds;
    candidate.external = object.external;
    candidate.bytes.assign(object.bytes.begin(), object.bytes.end());
    if (object.external && is_certain(bounds)) {
        due_.push_back(vacant_.back());
    } else {
        candidates_.push({rank_of(bounds), vacant_.back()});
    }
    candidate_bytes_ += candidate.footprint();
    vacant_.pop_back();
}

// Such a candidate gains nothing by waiting for its turn, and its neighbours' objects lie beside
// its own.
bool Frontier::is_certain(Interval bounds) const {
    return request_.order == Order::Nearest && evaluated_ > kEvaluatedUntilSettled * k_ &&
           bounds.min < kCertainShare * kth_distance_ && kth_distance_ < kInfinity;
}

bool Frontier::candidate_is_next() const {
    return !candidates_.empty() &&
           (candidates_.least() <= elements_.least() || too_many_candidates());
}

void Frontier::evaluate_candidates() {
    const std::size_t batch = std::min(evaluated_ / kEvaluatedPerBatched, kMostBatch);
    do {
        due_.push_back(candidates_.pop().item);
    } while (due_.size() < batch && pool_[due_.back()].external && candidate_is_next());
    evaluate_due();
}

void Frontier::evaluate_due() {
    std::size_t prefetched = 0;
    for (std::size_t i = 0; i < due_.size(); ++i) {
        for (; prefetched < std::min(i + kMostBatch, due_.size()); ++prefetched) {
            objects_.prefetch(pool_[due_[prefetched]].stored());
        }
        poll_interrupts();
        const Candidate& candidate = pool_[vacant_.emplace_back(due_[i])];
        candidate_bytes_ -= candidate.footprint();
        if (matters(candidate.bounds)) {
            fetch_and_evaluate(candidate);
        }
    }
    due_.clear();
}

// Most candidates fail, and one that does so in its page needs no copy.
void Frontier::fetch_and_evaluate(const Candidate& candidate) {
    std::optional<LentObject> lent = screens_ && window_.max < kInfinity
                                         ? objects_.lend(candidate.tid, candidate.stored())
                                         : std::nullopt;
    if (lent) {
        const double least = request_.balls.front().query->screen(lent->bytes, window_.max);
        if (least > window_.max) {
            ++counters.distances;
            note(candidate.tid, {least, kInfinity});
            return;
        }
        scratch_.assign(lent->bytes.begin(), lent->bytes.end());
        lent.reset();
        evaluate_and_note(candidate.tid, scratch_);
    } else if (const std::optional<Bytes> object =
                   objects_.object_of(candidate.tid, candidate.stored(), scratch_)) {
        evaluate_and_note(candidate.tid, *object);
    }
}

void Frontier::evaluate_and_note(Tid tid, Bytes object) {
    const double cutoff = window_.max;
    const double distance = evaluate(tid, object);
    note(tid, {distance, distance <= cutoff ? distance : kInfinity});
}

void Frontier::note(Tid tid, Interval distance) {
    ++evaluated_;
    if (request_.order != Order::None && !quick_ &&
        (progress_.memo.size() + memo_.size()) * sizeof(Evaluated) < request_.memory / kMemoShare) {
        memo_.push_back({tid, distance});
    }
}

double Frontier::evaluate(Tid tid, Bytes object) {
    const double distance = measure(*request_.balls.front().query, object, window_.max);
    const auto in_range = [&](QueryBall& ball) {
        return ball.range.contains(measure(*ball.query, object, ball.range.max));
    };
    if (window_.contains(distance) &&
        std::all_of(request_.balls.begin() + 1, request_.balls.end(), in_range)) {
        accept(tid, distance);
    }
    return distance;
}

void Frontier::accept(Tid tid, double distance) {
    const double rank = rank_of({distance, distance});
    // A row that comes too late for its rank was added after the search began, so no snapshot that
    // the search serves can see it.
    if (rank < last_rank_ || std::ranges::binary_search(progress_.approximate, tid) ||
        (rank == progress_.floor && std::ranges::binary_search(progress_.returned, tid))) {
        return;
    }
    if (spilled_ && rank > progress_.floor) {
        spilled_->put(rank, tid);
        if (++spilled_count_ % stride_ == 0) {
            count_among_best(rank);
        }
        return;
    }
    if (distinct_ && !distinct_->insert(tid).second) {
        return;
    }
    if (may_repeat_ && !distinct_) {
        accepted_.push_back(tid);
    }
    results_.push({rank, ~number(tid)});
    if (rank > progress_.floor) {
        count_among_best(rank);
    }
}

// A sort by a second key reads the ties of its last row, and then a row beyond them. If this
// descent has those too, no other is needed.
void Frontier::count_among_best(double rank) {
    best_.push(rank);
    if (best_.size() > k_) {
        const double dropped = best_.top();
        best_.pop();
        if (dropped > best_.top()) {
            beyond_ties_ = std::min(beyond_ties_, dropped);
        }
    }
    if (best_.size() < k_) {
        return;
    }
    if (!request_.with_ties || spilled_ ||
        results_.size() * sizeof(Ranked) > request_.memory / kTiesShare) {
        narrow(best_.top());
    } else if (request_.balls.front().metric->traits().integral) {
        narrow(std::min(best_.top() + 1, kth_distance_));
    } else if (beyond_ties_ < kInfinity) {
        narrow(std::min(beyond_ties_, kth_distance_));
    }
}

Hit Frontier::take_result() {
    const Ranked result = results_.pop();
    if (result.rank != last_rank_ && stretch_ == 1) {
        last_returned_.clear();
    }
    last_rank_ = result.rank;
    const Tid tid{~result.item};
    if (result.rank > progress_.floor) {
        last_returned_.push_back(tid);
    }
    return {tid, rank_in(request_.order, result.rank)};
}

// Rows at the k-th distance are left to the next descent, which finds all of them at its floor.
std::optional<Hit> Frontier::take_spilled() {
    const std::optional<Ranked> result = spilled_->next();
    if (result && (result->rank < kth_distance_ || kth_distance_ == kInfinity)) {
        return Hit{Tid{result->item}, rank_in(request_.order, result->rank)};
    }
    spilled_->discard();
    return std::nullopt;
}

// A long queue of candidates means that the k-th distance is too far out, and should be drawn in.
bool Frontier::too_many_candidates() const {
    return (verify_early_ && candidates_.size() > kCandidatesPerVerified * (evaluated_ + k_)) ||
           candidate_bytes_ > request_.memory / kCandidateShare;
}

void Frontier::expand_element() {
    const std::uint64_t item = elements_.pop();
    if (!elements_.empty()) {
        const std::uint64_t next = elements_.top();
        if (element_of(next) != Hierarchy::kRoot) {
            hierarchy_of(next).prefetch(element_of(next));
        }
    }
    expanding_ = item & kHierarchyMask;
    hierarchy_of(item).expand(element_of(item), *this);
    evaluate_due();
}

std::optional<Hit> Frontier::next() {
    for (;;) {
        const double unseen = std::min(elements_.least(), candidates_.least());
        const bool done = unseen * stretch_ >= kth_distance_;
        if (!results_.empty() && results_.least() <= kth_distance_ &&
            (done || (stretch_ == 1 && results_.least() <= unseen))) {
            return take_result();
        }
        if (done) {
            return spilled_ ? take_spilled() : std::nullopt;
        }
        if (request_.give_up && request_.give_up()) {
            kth_distance_ = kInfinity;  // so that no descent follows
            return std::nullopt;
        }
        poll_interrupts();
        if (candidate_is_next()) {
            evaluate_candidates();
        } else {
            expand_element();
        }
    }
}

std::optional<Progress> Frontier::finish() {
    if (kth_distance_ == kInfinity) {
        return std::nullopt;
    }
    std::ranges::sort(last_returned_);
    if (stretch_ == 1) {
        progress_.floor = kth_distance_;
        progress_.returned = std::move(last_returned_);
    } else {
        progress_.approximate = std::move(last_returned_);
    }
    // Of two records of one row, the later is the tighter.
    memo_.insert(memo_.end(), progress_.memo.begin(), progress_.memo.end());
    std::ranges::stable_sort(memo_, {}, &Evaluated::tid);
    const auto same_row = [](const Evaluated& a, const Evaluated& b) { return a.tid == b.tid; };
    memo_.erase(std::unique(memo_.begin(), memo_.end(), same_row), memo_.end());
    progress_.memo = std::move(memo_);
    return std::move(progress_);
}

}  // namespace metricidx
