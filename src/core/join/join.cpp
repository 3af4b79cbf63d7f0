#include "core/join/join.hpp"

namespace metricidx::join {
namespace {

// For `PollTimer`: the steps of an outer row beside its pairs.
constexpr std::size_t kStepsPerProbe = 1000;
constexpr std::size_t kStepsPerSkippedRow = 20;

// A partition's buffers take about a quarter of this much memory.
constexpr std::size_t kMemoryPerPartition = 128U << 10U;
constexpr std::size_t kFewestPartitions = 4;
constexpr std::size_t kMostPartitions = 256;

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

void SimilarityJoin::start_partitions() {
    const std::size_t count =
        std::clamp(request_.memory / kMemoryPerPartition, kFewestPartitions, kMostPartitions);
    while (partitions_.size() < count) {
        partitions_.push_back({RowFile(files_), RowFile(files_)});
    }
    for (const PackedRow& packed : batch_->all_rows()) {
        partition_of(packed.row()).inner.put(packed.row());
    }
    begin_batch();
}

bool SimilarityJoin::add_inner(JoinRow row) {
    row = judged(row);
    if (!partitions_.empty()) {
        partition_of(row).inner.put(row);
        return true;
    }
    const bool has_room = batch_->add(row);
    if (!has_room && request_.grouped) {
        start_partitions();
    }
    return has_room || request_.grouped;
}

void SimilarityJoin::close_batch(bool last) {
    last_batch_ = last;
    outer_count_ = 0;
    batch_->close(noise_);
    counts_.batches += batch_->empty() ? 0 : 1;
}

bool SimilarityJoin::end_batch(bool last) {
    for (Partition& partition : partitions_) {
        partition.inner.close();
    }
    if (batch_->empty() && partitions_.empty() && !wants_unmatched()) {
        return false;
    }
    if (outer_rows_) {
        outer_rows_->close();
    } else if (!last) {
        outer_rows_.emplace(files_);
    }
    close_batch(last && partitions_.empty());
    return true;
}

bool SimilarityJoin::load_batch() {
    if (!inner_rows_) {
        if (partitions_.empty()) {
            return false;
        }
        if (outer_rows_) {
            outer_rows_->discard();
        }
        for (Partition& partition : partitions_) {
            partition.outer.close();
        }
        inner_rows_ = std::move(partitions_.back().inner);
        outer_rows_ = std::move(partitions_.back().outer);
        partitions_.pop_back();
        matched_rows_.clear();
    }
    begin_batch();
    std::optional<PackedRow> row = inner_rows_->next();
    while (row && batch_->add(row->row())) {
        timer_.add(kStepsPerProbe);
        row = inner_rows_->next();
    }
    if (!row) {
        inner_rows_->discard();
        inner_rows_.reset();
    }
    close_batch(!row);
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

// Returns whether it has had a pair in an earlier batch.
bool SimilarityJoin::count_outer_row() {
    ++outer_count_;
    if (!outer_rows_ || wanted_ == Wanted::AllPairs) {
        return false;
    }
    matched_rows_.resize(std::max(matched_rows_.size(), outer_count_));
    return matched_rows_[outer_count_ - 1];
}

void SimilarityJoin::probe(JoinRow outer) {
    outer = judged(outer);
    if (!partitions_.empty()) {
        partition_of(outer).outer.put(outer);
        return;
    }
    if (outer_rows_) {
        outer_rows_->put(outer);
    }
    matched_ = count_outer_row();
    find_candidates(outer);
}

std::optional<Bytes> SimilarityJoin::probe_again() {
    while (const std::optional<PackedRow> outer = outer_rows_->next()) {
        matched_ = count_outer_row();
        const bool wanted_alone = wants_unmatched() && is_unmatched();
        if ((matched_ && wants_one_pair()) || (!batch_->reaches(outer->order()) && !wanted_alone)) {
            timer_.add(kStepsPerSkippedRow);
            continue;
        }
        find_candidates(outer->row());
        if (!candidates_.empty() || !doubtful_.empty() || wanted_alone) {
            return outer->row().tuple;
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
