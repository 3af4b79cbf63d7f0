#include "core/join/batch.hpp"

#include "core/join/part_table.hpp"
#include "core/join/signature_tree.hpp"
#include "core/mapping/families.hpp"
#include "core/mapping/reservoir.hpp"
#include "core/metric/axioms.hpp"

namespace metricidx::join {
namespace {

constexpr std::size_t kBlockSize = 16U << 10U;

// A table of parts counts its entries in 32 bits.
constexpr std::size_t kMostBatchRows = 1U << 26U;

// With fewer rows on either side, measuring all pairs is quicker than learning a mapping.
constexpr std::size_t kFewestRowsToMap = 64;

// A step of learning takes at most this share of the time for all pairs, and the sample this part
// of the memory.
constexpr double kLearningShare = 1.0 / 64;
constexpr std::size_t kSampleMemoryDivisor = 4;

// That a row is in, on average.
double usual_group_size(std::span<const PackedRow> rows) {
    std::vector<std::uint32_t> groups;
    std::ranges::transform(rows, std::back_inserter(groups), &PackedRow::group);
    sort_interruptibly(groups);
    double pairs = 0;
    for (auto first = groups.begin(); first != groups.end();) {
        const auto end = std::upper_bound(first, groups.end(), *first);
        pairs += std::pow(static_cast<double>(end - first), 2);
        first = end;
    }
    return pairs / static_cast<double>(rows.size());
}

Model unmapped() {
    return {no_mapping(), {}, {}};
}

}  // namespace

bool joins_by_parts(const Metric& function, Interval range, std::size_t size) {
    return suits_splitting(function.traits(), std::max(range.max, 0.0), size);
}

// A row is in a list that may have twice the room it needs, and may become a candidate.
std::size_t batch_bytes_per_row(const Metric& function, Interval range, std::size_t tuple_size,
                                std::size_t object_size) {
    std::size_t prefilter = SignatureTree::bytes_per_row(object_size);
    if (joins_by_parts(function, range, object_size)) {
        prefilter = PartTable::bytes_per_row(static_cast<unsigned>(std::max(range.max, 0.0)));
    }
    return PackedRow::padded(tuple_size + object_size) + 3 * sizeof(PackedRow) + prefilter;
}

bool Batch::add(const JoinRow& row) {
    const std::size_t size = PackedRow::size_for(row);
    if (blocks_.empty() || blocks_.back().size() + size > blocks_.back().capacity()) {
        // A large row gets a block of its own, so that little of one is left unused.
        blocks_.emplace_back().reserve(size > kBlockSize / 8 ? size : kBlockSize);
    }
    const PackedRow packed = PackedRow::append_to(blocks_.back(), row);
    if (!row.doubtful && rows_.empty()) {
        shape_ = request_.function.shape(row.object);
    }
    if (row.doubtful || request_.function.shape(row.object) != shape_) {
        doubtful_.push_back(packed);
    } else {
        rows_.push_back(packed);
        object_bytes_ += row.object.size();
    }
    greatest_order_ = std::max(greatest_order_, row.order);
    bytes_ +=
        batch_bytes_per_row(request_.function, request_.range, row.tuple.size(), row.object.size());
    return bytes_ < request_.memory && rows_.size() < kMostBatchRows;
}

std::vector<PackedRow> Batch::all_rows() const {
    std::vector<PackedRow> all = rows_;
    all.insert(all.end(), doubtful_.begin(), doubtful_.end());
    return all;
}

std::unique_ptr<Prefilter> Batch::make_tree(std::optional<double>& noise) {
    const Metric& base = request_.function.base();
    const double count =
        request_.grouped ? usual_group_size(rows_) : static_cast<double>(rows_.size());
    if (std::min(count, request_.expected_outer) < kFewestRowsToMap || noise == kNoPruning) {
        return std::make_unique<SignatureTree>(base, unmapped(), 0, rows_);
    }
    Reservoir reservoir(request_.memory / kSampleMemoryDivisor,
                        sample_size_for_build(rows_.size()));
    for (const PackedRow& row : rows_) {
        reservoir.offer(row.object());
    }
    Sample sample = reservoir.take(count, 0);
    if (!noise && sample.objects.size() >= kLeastRowsTested) {
        const Verdict verdict = test_axioms(base, sample.objects, Strictness::Tolerate);
        noise = verdict.complete ? verdict.noise : kNoPruning;
    }
    if (noise.value_or(kNoPruning) == kNoPruning) {
        return std::make_unique<SignatureTree>(base, unmapped(), 0, rows_);
    }
    sample.drop_misleading();
    const double all_pairs =
        count * request_.expected_outer * base.cost(sample.mean_size(), sample.mean_size());
    sample.step_nanoseconds = std::min(all_pairs * kLearningShare, Sample::kUsualStepNanoseconds);
    try {
        return std::make_unique<SignatureTree>(base, Model::learn(base, sample, {}), *noise, rows_);
    } catch (const Error& error) {
        // The join has not asked for the distance between two inner rows.
        if (!error.is_about_a_pair()) {
            throw;
        }
    }
    return std::make_unique<SignatureTree>(base, unmapped(), 0, rows_);
}

void Batch::close(std::optional<double>& noise) {
    sort_interruptibly(doubtful_, [](PackedRow a, PackedRow b) { return a.group() < b.group(); });
    if (rows_.empty() || request_.range.empty()) {
        return;
    }
    if (joins_by_parts(request_.function, request_.range, object_bytes_ / rows_.size())) {
        prefilter_ = std::make_unique<PartTable>(request_.function,
                                                 static_cast<unsigned>(request_.range.max), rows_);
    } else {
        prefilter_ = make_tree(noise);
    }
}

void Batch::find(Probe& probe, std::vector<PackedRow>& candidates, std::vector<PackedRow>& doubtful,
                 JoinCounts& counts) {
    const JoinRow& outer = probe.row;
    if (!reaches(outer.order)) {
        return;
    }
    const auto may_pair = [&](PackedRow row) {
        return row.group() == outer.group && row.order() >= outer.order;
    };
    std::copy_if(std::ranges::lower_bound(doubtful_, outer.group, {}, &PackedRow::group),
                 std::ranges::upper_bound(doubtful_, outer.group, {}, &PackedRow::group),
                 std::back_inserter(doubtful), may_pair);
    if (!outer.doubtful && request_.function.shape(outer.object) == shape_) {
        try {
            if (prefilter_) {
                prefilter_->find(probe, candidates, counts);
            }
            return;
        } catch (const Error& error) {
            // The join has not asked for the distance to a pivot.
            if (!error.is_about_a_pair()) {
                throw;
            }
            candidates.clear();
        }
    }
    std::ranges::copy_if(rows_, std::back_inserter(doubtful), may_pair);
}

}  // namespace metricidx::join
