#include "core/index/rows.hpp"

#include <cassert>

#include "core/mapping/jobs.hpp"

namespace metricidx {
namespace {

// Progress is reported once for this many rows.
constexpr std::uint64_t kRowsPerReport = 256;

// A batch for the workers is held in memory, and so are their requests. It has these limits, and
// takes no more than this part of the build's memory.
constexpr std::size_t kMostBatchRows = 2048;
constexpr std::size_t kMostBatchBytes = 16U << 20U;
constexpr std::size_t kBatchMemoryDivisor = 16;

}  // namespace

std::optional<Row> Rows::next(Phase phase) {
    if (read_ == 0) {
        stop_workers();
    }
    return read(phase);
}

void Rows::stop_workers() {
    if (WorkerPool* const pool = workspace_.pool()) {
        pool->stop();
    }
}

std::optional<Row> Rows::read(Phase phase) {
    poll_interrupts();
    if (read_ % kRowsPerReport == 0) {
        workspace_.report(phase, read_, count_);
    }
    ++read_;
    const std::optional<Bytes> record = file_->next();
    if (!record) {
        return std::nullopt;
    }
    return Row::of(load<RowId>(record->data()), record->subspan(sizeof(RowId) + label_size_),
                   record->subspan(sizeof(RowId), label_size_));
}

void Rows::map(const Metric& metric, const Mapping& mapping,
               const std::function<void(Row, Bytes)>& visit) {
    assert(read_ == 0);
    const std::size_t width = mapping.width();
    const std::size_t size = bytes_ / std::max<std::uint64_t>(count_, 1);
    std::optional<Row> row = read(Phase::Mapping);
    if (workspace_.pool() == nullptr || !worth_sending(mapping.cost(metric, size), size)) {
        for (Signature signature; row; row = read(Phase::Mapping)) {
            mapping.map(metric, row->object, signature.data());
            visit(*row, {signature.data(), width});
        }
    }
    // Any rows that are left are for the workers.
    const std::size_t batch = std::min(workspace_.memory() / kBatchMemoryDivisor, kMostBatchBytes);
    while (row) {
        std::vector<RowId> ids;
        std::vector<Buffer> objects;
        Buffer labels;
        for (std::size_t held = 0; row && held < batch && ids.size() < kMostBatchRows;
             row = read(Phase::Mapping)) {
            ids.push_back(row->id());
            objects.push_back(copy_of(row->object));
            append(labels, row->labels);
            held += row->object.size();
        }
        const Buffer signatures = map_all(metric, workspace_.pool(), mapping, objects);
        for (std::size_t i = 0; i < ids.size(); ++i) {
            visit(Row::of(ids[i], objects[i], Bytes(labels).subspan(i * label_size_, label_size_)),
                  Bytes(signatures).subspan(i * width, width));
        }
    }
    stop_workers();
}

}  // namespace metricidx
