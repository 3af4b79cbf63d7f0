#include "core/join/join.hpp"

namespace metricidx::join {
namespace {

// For `PollTimer`: the steps of an outer row beside its pairs.
constexpr std::size_t kStepsPerProbe = 1000;

}  // namespace

SimilarityJoin::SimilarityJoin(const JoinRequest& request, Wanted wanted, TempFiles& files)
    : request_(request), wanted_(wanted), files_(files), probe_(request.function, request.range) {
    if (request.function.traits().built_in) {
        noise_ = 0;
    }
}

void SimilarityJoin::begin_batch() {
    candidates_.clear();
    doubtful_.clear();
    batch_.emplace(request_);
}

bool SimilarityJoin::end_batch(bool last) {
    last_batch_ = last;
    outer_count_ = 0;
    if (batch_->empty() && !wants_unmatched()) {
        return false;
    }
    if (!last && !outer_rows_) {
        outer_rows_.emplace(files_);
    }
    batch_->close(noise_);
    ++counts_.batches;
    return true;
}

// No bound holds for some vectors under pgvector's functions.
JoinRow SimilarityJoin::judged(JoinRow row) const {
    const Metric& base = request_.function.base();
    row.doubtful = row.doubtful || base.defeats_bounds(row.object) || base.may_give_nan(row.object);
    return row;
}

void SimilarityJoin::find_candidates(const JoinRow& outer) {
    const std::uint64_t before = counts_.bounded;
    probe_.reset(outer);
    candidates_.clear();
    doubtful_.clear();
    batch_->find(probe_, candidates_, doubtful_, counts_);
    timer_.add(kStepsPerProbe + outer.object.size() + counts_.bounded - before);
}

void SimilarityJoin::probe(JoinRow outer) {
    outer = judged(outer);
    if (outer_rows_) {
        outer_rows_->put(outer);
        if (wanted_ != Wanted::AllPairs) {
            matched_rows_.push_back(false);
        }
    }
    ++outer_count_;
    matched_ = false;
    find_candidates(outer);
}

std::optional<Bytes> SimilarityJoin::probe_again() {
    while (const std::optional<JoinRow> outer = outer_rows_->next()) {
        matched_ = !matched_rows_.empty() && matched_rows_[outer_count_];
        ++outer_count_;
        if (matched_ && wants_one_pair()) {
            timer_.add(kStepsPerProbe);
            continue;
        }
        find_candidates(*outer);
        if (!candidates_.empty() || !doubtful_.empty() || (wants_unmatched() && is_unmatched())) {
            return outer->tuple;
        }
    }
    return std::nullopt;
}

std::optional<Pair> SimilarityJoin::next_pair() {
    while (!candidates_.empty()) {
        const JoinRow inner = candidates_.back().row();
        candidates_.pop_back();
        ++counts_.measured;
        poll_interrupts();
        try {
            if (request_.range.contains(
                    measure(*probe_.ball().query, inner.object, request_.range.max))) {
                return Pair{inner.tuple, false};
            }
        } catch (const Error& error) {
            // Another condition may rule the pair out before the host comes to its distance.
            if (!error.is_about_a_pair()) {
                throw;
            }
            return Pair{inner.tuple, true};
        }
    }
    if (doubtful_.empty()) {
        return std::nullopt;
    }
    const Bytes tuple = doubtful_.back().row().tuple;
    doubtful_.pop_back();
    ++counts_.measured;
    return Pair{tuple, true};
}

void SimilarityJoin::accept_pair() {
    matched_ = true;
    if (!matched_rows_.empty()) {
        matched_rows_[outer_count_ - 1] = true;
    }
    if (wants_one_pair()) {
        candidates_.clear();
        doubtful_.clear();
    }
}

}  // namespace metricidx::join
