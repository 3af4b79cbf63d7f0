#include "core/search/returned_rows.hpp"

namespace metricidx {
namespace {

// The rows may take one part in so many of a request's memory.
constexpr std::size_t kReturnedShare = 4;

}  // namespace

void ReturnedRows::note(Hit hit) {
    const double rank = request_.order == Order::None ? 0 : rank_in(request_.order, hit.distance);
    if (in_order_ && rank != rank_) {
        rank_ = rank;
        rows_.clear();
        if (earlier_rows_) {
            std::exchange(earlier_rows_, nullptr)->discard();
        }
    }
    rows_.push_back(hit.tid);
    if (rows_.size() * sizeof(Tid) < request_.memory / kReturnedShare ||
        request_.files == nullptr) {
        return;
    }
    if (!earlier_rows_) {
        earlier_rows_ = request_.files->spool();
    }
    earlier_rows_->put({reinterpret_cast<const Byte*>(rows_.data()), rows_.size() * sizeof(Tid)},
                       {});
    rows_.clear();
}

Progress ReturnedRows::progress() {
    if (const std::unique_ptr<RecordFile> file = std::move(earlier_rows_)) {
        while (const std::optional<Bytes> record = file->next()) {
            for (std::size_t at = 0; at < record->size(); at += sizeof(Tid)) {
                rows_.push_back(load<Tid>(record->data() + at));
            }
        }
    }
    std::ranges::sort(rows_);
    if (in_order_) {
        return {.floor = rank_, .returned = rows_};
    }
    return {.approximate = rows_};
}

}  // namespace metricidx
