#include "core/dfile/learner.hpp"

#include "core/dcache/cache.hpp"
#include "core/mapping/selector.hpp"

namespace metricidx {
namespace {

// Nanoseconds to read a row, and the share of its cost that a kernel is left with under a cutoff.
// Mode::On goes by these and not by the clock, so that it behaves the same in every run.
constexpr double kReadCost = 100;
constexpr double kShareUnderCutoff = 0.25;

}  // namespace

Learner::Learner(const Metric& metric, std::uint32_t shape, dcache::TableSketch& sketch,
                 std::uint32_t pages)
    : metric_(metric),
      shape_(shape),
      sketch_(sketch),
      pages_(pages),
      eager_(dcache::mode() == dcache::Mode::On) {
    if (sketch.format() == nullptr && (eager_ || sketch.pace().worth_sampling())) {
        if (metric.traits().built_in) {
            reservoir_.emplace(sketch.room(), dcache::kLargestSample);
        } else {
            sketch.adopt(dcache::format_for_functions(), pages);
        }
    }
    format_ = sketch.format();
    sketch.pace().begin_search();
}

void Learner::begin_page(Block block, const TablePages::Opened& page,
                         std::shared_ptr<const dcache::PageSketch> earlier) {
    sketching_ = format_ != nullptr && format_->useful() && number(block) < sketch_.tracked() &&
                 (eager_ || (sketch_.pace().may_learn() && sketch_.settled(block))) &&
                 (earlier || !sketch_.has_sketch(block)) &&
                 dcache::PageSketch::footprint_of(page.stored.size(), format_->mapping->width(),
                                                  format_->fingerprints) <= sketch_.room();
    if (sketching_) {
        block_ = block;
        page_ = page;
        earlier_ = std::move(earlier);
        builder_.reset();
        stopwatch_ = Stopwatch();
    }
}

void Learner::note_row(const TableRow& row) {
    if (!sketching_ && !reservoir_) {
        return;
    }
    if (row.object &&
        (metric_.shape(*row.object) != shape_ || metric_.defeats_bounds(*row.object))) {
        return;
    }
    if (sketching_) {
        sketch_row(row);
    } else if (row.object) {
        reservoir_->offer(*row.object);
        ++rows_sampled_;
    }
}

void Learner::sketch_row(const TableRow& row) {
    if (!builder_ && earlier_) {
        builder_.emplace(*earlier_);
    } else if (!builder_) {
        builder_.emplace(page_.stored, format_->mapping->width(), format_->fingerprints);
    }
    if (!row.object) {
        builder_->note_null(offset_of(row.tid));
        return;
    }
    Signature signature;
    try {
        format_->mapping->map(metric_, *row.object, signature.data());
    } catch (const Error&) {
        return;  // too far from a pivot to be measured, which no statement has asked for
    }
    builder_->map(offset_of(row.tid), signature.data(), *row.object);
}

void Learner::end_page() {
    if (!std::exchange(sketching_, false)) {
        return;
    }
    if (page_.stored.empty() && !earlier_) {
        builder_.emplace(page_.stored, format_->mapping->width(), format_->fingerprints);
    }
    if (builder_ && sketch_.store(block_, page_.version, builder_->finish())) {
        has_learned_ = true;
        ++counters.pages_learned;
        sketch_.pace().note_learning(stopwatch_.nanoseconds());
    }
}

void Learner::note_cold_pass(double nanoseconds) {
    if (!has_learned_) {
        sketch_.pace().note_pass(nanoseconds, pages_);
    }
    if (reservoir_) {
        choose_format(nanoseconds);
        reservoir_.reset();
    }
}

void Learner::choose_format(double nanoseconds) {
    Sample sample = reservoir_->take(rows_sampled_, 0);
    if (sample.objects.size() < kLeastSample) {
        return;
    }
    sample.objects.resize(std::min(sample.objects.size(), dcache::sample_size_for(sample.rows)));
    dcache::TableProfile table{.pages = static_cast<double>(pages_),
                               .row_cost = nanoseconds / sample.rows,
                               .room = static_cast<double>(sketch_.room()),
                               .insist = eager_};
    if (eager_) {
        const std::size_t size = sample.mean_size();
        table.row_cost = kReadCost + kShareUnderCutoff * metric_.cost(size, size);
    }
    sketch_.adopt(dcache::choose_format(metric_, sample, table), pages_);
}

}  // namespace metricidx
