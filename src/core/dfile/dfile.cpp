#include "core/dfile/dfile.hpp"

namespace metricidx {

// Its only element is the rest of the table.
class DFile::Pass final : public Hierarchy {
public:
    explicit Pass(DFile& file) : file_(file) {}

    bool prunes_elements() const override { return false; }

    void expand(std::uint32_t element, Frontier& frontier) override {
        if (element == kRoot) {
            file_.table_.rewind();
            promising_.clear();
        }
        for (int i = 0; i < kBatch; ++i) {
            const std::optional<TableReader::Row> row = file_.table_.next();
            if (!row) {
                file_.has_nulls_ = nulls_;
                measure_promising(frontier);
                return;
            }
            nulls_ |= !row->object;
            if (row->object) {
                offer(row->tid, *row->object, frontier);
            }
        }
        frontier.push(0, {});
    }

private:
    static constexpr int kBatch = 128;
    static constexpr std::size_t kMostPromising = 256;

    static double upper_bound(const Evaluated& row) { return row.bounds.max; }

    // A kernel's time grows with its cutoff. Upper bounds tell best which rows are near, so the
    // rows with the least of them are measured first, to draw the cutoff in for all the others.
    void hold(Evaluated row, Frontier& frontier) {
        promising_.push_back(row);
        std::ranges::push_heap(promising_, {}, upper_bound);
        if (promising_.size() > std::min(2 * file_.request().expected, kMostPromising)) {
            std::ranges::pop_heap(promising_, {}, upper_bound);
            frontier.offer(promising_.back().tid, promising_.back().bounds, {{}, true});
            promising_.pop_back();
        }
    }

    void measure_promising(Frontier& frontier) {
        std::ranges::sort_heap(promising_, {}, upper_bound);
        for (const Evaluated& row : std::exchange(promising_, {})) {
            poll_interrupts();
            if (const auto object = frontier.window().meets(row.bounds)
                                        ? file_.table_.fetch(row.tid)
                                        : std::nullopt) {
                frontier.offer_unlocked(row.tid, *object);
            }
        }
    }

    void offer(Tid tid, Bytes object, Frontier& frontier) {
        const Request& request = file_.request();
        const Interval window = frontier.window();
        // Without an order there is nothing to gain by waiting, and with no bound no way to.
        const Interval bounds = request.order == Order::None
                                    ? Interval()
                                    : request.balls.front().query->bounds(object, window.max);
        if (request.order == Order::Nearest && 0 < bounds.min && bounds.min < bounds.max &&
            bounds.max < kInfinity && window.meets(bounds)) {
            hold({tid, bounds}, frontier);
        } else if (bounds.min > 0 || request.order == Order::Farthest) {
            frontier.offer(tid, bounds, {{}, true});
        } else {
            frontier.offer_unlocked(tid, object);
        }
    }

    DFile& file_;
    bool nulls_ = false;
    std::vector<Evaluated> promising_;  // a heap
};

std::vector<std::unique_ptr<Hierarchy>> DFile::hierarchies() {
    std::vector<std::unique_ptr<Hierarchy>> passes;
    passes.push_back(std::make_unique<Pass>(*this));
    return passes;
}

std::optional<Tid> DFile::next_null() {
    if (!has_nulls_.value_or(true)) {
        return std::nullopt;
    }
    if (!std::exchange(reading_nulls_, true)) {
        table_.rewind();
    }
    while (const std::optional<TableReader::Row> row = table_.next()) {
        if (!row->object) {
            return row->tid;
        }
    }
    return std::nullopt;
}

}  // namespace metricidx
