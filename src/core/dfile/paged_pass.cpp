#include "core/dfile/paged_pass.hpp"

#include <boost/container/static_vector.hpp>

namespace metricidx {
namespace {

// One expansion offers about this many rows, so that the frontier can verify some in between.
constexpr double kSurvivorsPerExpansion = 64;
constexpr std::size_t kRowsPerExpansion = 128;

// Fetching survivors or reading them is chosen anew for each such part of the table. They are read
// if fetching them all would take this share of a cold pass.
constexpr double kPartsOfTable = 16;
constexpr double kMostShareForFetching = 0.5;

using Blocks = boost::container::static_vector<Block, kVersionBatch>;

}  // namespace

PagedPass::PagedPass(const Parts& parts)
    : request_(parts.request),
      table_(parts.table),
      pages_(parts.pages),
      learner_(parts.learner),
      replay_(parts.replay),
      offers_(parts.request, parts.objects),
      uses_sketches_(learner_.format() != nullptr && learner_.format()->useful()),
      reading_survivors_(parts.request.order == Order::None) {}

void PagedPass::expand(std::uint32_t element, Frontier& frontier) {
    if (element == kRoot) {
        begin_descent(frontier);
    } else if (element == kReplayedPages) {
        std::ranges::replace(states_, State::Replayed, State::Waiting);
        begin_round();
    }
    // Sketches come first, as they find a near k-th distance at little cost.
    if (bound_some(frontier) || read_some(frontier)) {
        frontier.push(kWaitingPages, Interval::all());
    } else {
        end_round(frontier);
    }
}

void PagedPass::begin_descent(Frontier& frontier) {
    offers_.clear();
    states_.assign(pages_.tracked(), State::Waiting);
    replayed_rows_.clear();
    next_untracked_ = pages_.tracked();
    if (replay_ != nullptr) {
        replay(frontier);
    }
    begin_round();
}

void PagedPass::begin_round() {
    order_ = SpreadOrder(uses_sketches_ ? pages_.tracked() : 0, request_.order != Order::None);
    validated_.clear();
    next_tracked_ = 0;
}

void PagedPass::end_round(Frontier& frontier) {
    offers_.flush(frontier);
    if (std::exchange(cold_, false)) {
        learner_.note_cold_pass(reading_time_);
    }
    if (in_all_.rows > 0) {
        pages_.sketch().note_surviving_share(in_all_.survivors / in_all_.rows);
    }
}

// Replayed pages

// Sets the state of every page that the replay covers and that has not changed, and lists the rows
// of its answer that are still in their places.
void PagedPass::validate_for_replay() {
    const std::size_t known = std::min<std::size_t>(replay_->covered.size(), pages_.tracked());
    std::vector<bool> wanted = replay_->covered;
    for (const Hit& hit : replay_->hits) {
        if (number(block_of(hit.tid)) < known) {
            wanted[number(block_of(hit.tid))] = true;
            replayed_rows_.push_back(hit.tid);
        }
    }
    const dcache::TableSketch& sketch = pages_.sketch();
    for (std::uint32_t next = 0; next < known;) {
        poll_interrupts();
        Blocks blocks;
        for (; next < known && blocks.size() < kVersionBatch; ++next) {
            if (wanted[next]) {
                blocks.push_back(Block{next});
            }
        }
        pages_.validate({blocks.data(), blocks.size()});
        for (const Block block : blocks) {
            if (replay_->covered[number(block)] && sketch.unchanged_since(block, replay_->tick)) {
                states_[number(block)] = State::Replayed;
                pages_.cover(block);
                ++counters.pages_replayed;
                cold_ = false;
            }
        }
    }
    std::erase_if(replayed_rows_,
                  [&](Tid tid) { return !sketch.unchanged_since(block_of(tid), replay_->tick); });
    std::ranges::sort(replayed_rows_);
}

void PagedPass::replay(Frontier& frontier) {
    validate_for_replay();
    for (const Hit& hit : replay_->hits) {
        if (!is_replayed(hit.tid)) {
            continue;
        }
        poll_interrupts();
        if (table_.has(hit.tid)) {
            frontier.offer_known(hit);
            ++counters.dcache_hits;
        } else {
            pages_.uncover(block_of(hit.tid));
        }
    }
    if (!replay_->complete) {
        const double last = replay_->hits.back().distance;
        frontier.push(kReplayedPages, request_.order == Order::Nearest
                                          ? Interval{last, kInfinity}
                                          : Interval{-kInfinity, last});
    }
}

bool PagedPass::is_replayed(Tid tid) const {
    return std::ranges::binary_search(replayed_rows_, tid);
}

// Bounded pages

// Returns false if no page with a sketch is waiting.
bool PagedPass::bound_some(Frontier& frontier) {
    if (validated_.empty() && !find_sketches()) {
        return false;
    }
    const double enough = in_all_.survivors + kSurvivorsPerExpansion;
    while (!validated_.empty() && in_all_.survivors < enough) {
        const SketchedPage page = std::move(validated_.front());
        validated_.pop_front();
        if (!validated_.empty()) {
            validated_.front().sketch->prefetch();
        }
        bound(page, frontier);
    }
    return true;
}

// Validates a batch of waiting pages that have sketches. Returns false if there are none.
bool PagedPass::find_sketches() {
    const dcache::TableSketch& sketch = pages_.sketch();
    Blocks blocks;
    while (blocks.size() < kVersionBatch) {
        const std::optional<Block> block = order_.next();
        if (!block) {
            break;
        }
        if (states_[number(*block)] == State::Waiting && sketch.has_sketch(*block)) {
            blocks.push_back(*block);
        }
    }
    if (blocks.empty() || !make_filter()) {
        return false;
    }
    pages_.validate({blocks.data(), blocks.size()});
    for (const Block block : blocks) {
        if (auto found = sketch.sketch_of(block)) {
            validated_.push_back({block, std::move(found)});
        }
    }
    return true;
}

// Returns false if the centre is too far from a pivot to be measured, as it need not be from any
// row.
bool PagedPass::make_filter() {
    const dcache::SketchFormat& format = *learner_.format();
    try {
        if (!filter_) {
            filter_.emplace(*format.mapping, format.has_signatures() ? 0 : kNoPruning, request_);
        }
    } catch (const Error&) {
        uses_sketches_ = false;
        order_ = SpreadOrder(0, false);
    }
    return uses_sketches_;
}

void PagedPass::bound(const SketchedPage& page, Frontier& frontier) {
    states_[number(page.block)] = State::Done;
    pages_.cover(page.block);
    ++counters.pages_bounded;
    cold_ = false;

    list_survivors(page, frontier);
    unmapped_.clear();
    page.sketch->list_unmapped(unmapped_);
    const auto rows = static_cast<double>(page.sketch->mapped() + unmapped_.size());
    const auto left = static_cast<double>(survivors_.size() + unmapped_.size());
    pages_.sketch().pace().note_page(rows > 0 ? 1 - left / rows : 0);
    for (Tally* tally : {&lately_, &in_all_}) {
        ++tally->pages;
        tally->rows += static_cast<double>(page.sketch->mapped());
        tally->survivors += static_cast<double>(survivors_.size());
    }

    if (!reading_survivors_ && !request_.balls.front().query->wants_objects()) {
        for (const Evaluated& row : survivors_) {
            offers_.offer_unread(row.tid, row.bounds, frontier);
        }
        survivors_.clear();
    }
    if (!survivors_.empty() || !unmapped_.empty()) {
        read_part(page, frontier);
    }
    if (lately_.pages * kPartsOfTable >= pages_.tracked()) {
        choose_between_fetching_and_reading();
    }
}

void PagedPass::list_survivors(const SketchedPage& page, Frontier& frontier) {
    const dcache::PageSketch& sketch = *page.sketch;
    survivors_.clear();
    if (sketch.mapped() == 0) {
        return;
    }
    Query& query = *request_.balls.front().query;
    const Interval window = frontier.window();
    std::size_t by_signature = 0;
    filter_->filter(sketch.columns(), false, frontier, [&](std::size_t slot, Interval bounds) {
        if (!window.meets(bounds)) {
            return;
        }
        ++by_signature;
        const Tid tid = tid_at(page.block, sketch.offset(slot));
        if (is_replayed(tid)) {
            return;
        }
        if (sketch.has_fingerprints()) {
            bounds = bounds & query.bounds_of(sketch.fingerprint(slot), window.max);
        }
        if (window.meets(bounds)) {
            survivors_.push_back({tid, bounds});
        }
    });
    counters.dcache_pruned += sketch.mapped() - by_signature;
}

// Reads the survivors that are left, and the unmapped rows.
void PagedPass::read_part(const SketchedPage& page, Frontier& frontier) {
    const TablePages::Opened opened = pages_.open(page.block);
    const bool unchanged = pages_.sketch().sketch_of(page.block) == page.sketch;
    const auto is_visible = [&](Offset offset) {
        const bool visible = std::ranges::binary_search(opened.visible, offset);
        if (!visible) {
            pages_.uncover(page.block);
        }
        return visible;
    };
    for (const Evaluated& survivor : survivors_) {
        const Offset offset = offset_of(survivor.tid);
        if (frontier.window().meets(survivor.bounds) && is_visible(offset)) {
            read_row(page.block, offset, frontier);
        }
    }
    if (unchanged && !unmapped_.empty()) {
        learner_.begin_page(page.block, opened, page.sketch);
    }
    for (const Offset offset : unmapped_) {
        if (!is_visible(offset)) {
            continue;
        }
        if (const std::optional<TableRow> row = read_row(page.block, offset, frontier)) {
            learner_.note_row(*row);
        }
    }
    learner_.end_page();
}

// Where bounds rule out little, as under a condition that rejects most of the near rows, fetching
// each survivor by its TID would take longer than having no cache.
void PagedPass::choose_between_fetching_and_reading() {
    const double cold_time = lately_.pages * pages_.sketch().pace().cold_page();
    const bool fetching_is_dear = cold_time > 0 && lately_.survivors * dcache::kFetchByTidCost >
                                                       kMostShareForFetching * cold_time;
    reading_survivors_ = request_.order == Order::None || fetching_is_dear;
    lately_ = {};
}

// Pages that are read

// Returns false if no page is waiting.
bool PagedPass::read_some(Frontier& frontier) {
    const Stopwatch stopwatch;
    std::size_t rows = 0;
    while (rows < kRowsPerExpansion) {
        const std::optional<Block> block = next_to_read();
        if (!block) {
            break;
        }
        rows += 1 + read(*block, frontier);  // an empty page takes time too
    }
    reading_time_ += stopwatch.nanoseconds();
    return rows > 0;
}

std::optional<Block> PagedPass::next_to_read() {
    for (; next_tracked_ < states_.size(); ++next_tracked_) {
        if (states_[next_tracked_] == State::Waiting) {
            states_[next_tracked_] = State::Done;
            return Block{next_tracked_};
        }
    }
    if (next_untracked_ < pages_.count()) {
        return Block{next_untracked_++};
    }
    return std::nullopt;
}

// Returns the number of visible rows.
std::size_t PagedPass::read(Block block, Frontier& frontier) {
    const TablePages::Opened opened = pages_.open(block);
    pages_.cover(block);
    if (opened.visible.size() < opened.stored.size()) {
        pages_.uncover(block);
    }
    ++counters.pages_read;
    pages_.sketch().pace().note_page(0);
    learner_.begin_page(block, opened, nullptr);
    for (const Offset offset : opened.visible) {
        if (const std::optional<TableRow> row = read_row(block, offset, frontier)) {
            learner_.note_row(*row);
        }
    }
    learner_.end_page();
    return opened.visible.size();
}

// Offers a visible row of the open page. Returns it unless the conditions reject it.
std::optional<TableRow> PagedPass::read_row(Block block, Offset offset, Frontier& frontier) {
    const std::optional<TableRow> row = pages_.row(offset);
    if (!row) {
        pages_.uncover(block);
    } else if (row->object && !is_replayed(row->tid)) {
        offers_.offer(row->tid, *row->object, frontier);
    }
    return row;
}

}  // namespace metricidx
