// The entry points for similarity joins.
#include "bridge/host_storage.hpp"
#include "core/join/join.hpp"

using namespace metricidx;
using bridge::entry;

namespace {

// What a join's condition measures by, and within what.
struct JoinFunction {
    explicit JoinFunction(const MiJoinCondition& condition)
        : metric(bridge::metric_of(condition.metric)),
          measured(functions.of(*metric, condition.function)),
          range(searched_range(
              measured, bridge::asked_range(measured, condition.function, condition.comparison,
                                            condition.radius))) {}

    std::shared_ptr<const Metric> metric;
    bridge::Functions functions;
    const Metric& measured;
    Interval range;
};

}  // namespace

struct MiJoin final : bridge::Handle {
    MiJoin(const MiJoinCondition& condition, MiJoinKind kind, const MiScanSettings& settings)
        : function(condition),
          files(settings.files, nullptr, settings.memory),
          core({function.measured, function.range, settings.memory,
                static_cast<double>(settings.expected), condition.grouped},
               static_cast<join::Wanted>(kind), files) {}

    // A bad key is an error only once the host compares it with another.
    join::JoinRow row_of(const MiJoinRow& given) {
        join::JoinRow row{{static_cast<const Byte*>(given.tuple), given.size},
                          {},
                          true,
                          given.group,
                          given.order};
        if (given.key == nullptr) {
            return row;
        }
        try {
            row.object = function.metric->encode(bridge::value_of(*given.key), scratch);
            row.doubtful = false;
        } catch (const Error&) {
            row.object = {};
        }
        return row;
    }

    JoinFunction function;
    bridge::HostWorkspace files;
    join::SimilarityJoin core;
    Buffer scratch;
};

bool mi_join_new(const MiJoinCondition* condition, MiJoinKind kind, const MiScanSettings* settings,
                 MiJoin** out) noexcept {
    return entry([&] { *out = new MiJoin(*condition, kind, *settings); });
}

bool mi_join_begin_batch(MiJoin* join) noexcept {
    return entry([&] { join->core.begin_batch(); });
}

bool mi_join_add_inner(MiJoin* join, const MiJoinRow* row, bool* has_room) noexcept {
    return entry([&] { *has_room = join->core.add_inner(join->row_of(*row)); });
}

bool mi_join_end_batch(MiJoin* join, bool last, bool* goes_on) noexcept {
    return entry([&] { *goes_on = join->core.end_batch(last); });
}

bool mi_join_load_batch(MiJoin* join, bool* loaded) noexcept {
    return entry([&] { *loaded = join->core.load_batch(); });
}

bool mi_join_probe(MiJoin* join, const MiJoinRow* row) noexcept {
    return entry([&] { join->core.probe(join->row_of(*row)); });
}

bool mi_join_probe_again(MiJoin* join, const void** outer) noexcept {
    return entry([&] {
        const std::optional<Bytes> tuple = join->core.probe_again();
        *outer = tuple ? tuple->data() : nullptr;
    });
}

bool mi_join_next_pair(MiJoin* join, MiJoinPair* out) noexcept {
    return entry([&] {
        const std::optional<join::Pair> pair = join->core.next_pair();
        *out = pair ? MiJoinPair{pair->inner_tuple.data(), pair->doubtful} : MiJoinPair{};
    });
}

void mi_join_accept_pair(MiJoin* join) noexcept {
    join->core.accept_pair();
}

bool mi_join_is_unmatched(const MiJoin* join) noexcept {
    return join->core.is_unmatched();
}

MiJoinCounts mi_join_counts(const MiJoin* join) noexcept {
    const join::JoinCounts& counts = join->core.counts();
    return {counts.batches, counts.bounded, counts.measured};
}

bool mi_join_layout(const MiJoinCondition* condition, size_t key_size, MiJoinLayout* out) noexcept {
    return entry([&] {
        const JoinFunction function(*condition);
        *out = {join::joins_by_parts(function.measured, function.range, key_size),
                join::batch_bytes_per_row(function.measured, function.range, 0, key_size)};
    });
}
