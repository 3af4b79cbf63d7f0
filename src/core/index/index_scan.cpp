#include "core/index/index_scan.hpp"

#include <bit>

namespace metricidx {
namespace {

// Sorting would take a tenth of a search that reads many pages. A repeat that this misses is only
// checked twice.
void remove_repeats(std::vector<PageVersion>& pages) {
    std::vector<std::uint32_t> latest(std::bit_ceil(2 * pages.size()));  // places, by block
    std::uint32_t kept = 0;
    for (const PageVersion page : pages) {
        std::uint32_t& place = latest[number(page.block) & (latest.size() - 1)];
        if (place >= kept || pages[place].block != page.block ||
            pages[place].version != page.version) {
            place = kept++;
            pages[place] = page;
        }
    }
    pages.resize(kept);
}

}  // namespace

IndexScan::IndexScan(const Index& index, dcache::Use use, std::optional<Fingerprint> file)
    : Scan(index.metric), index_(index), use_(use), file_(file) {
    if (file && dcache::mode() != dcache::Mode::Off) {
        log_.most = dcache::replays().largest() / sizeof(PageVersion);
    }
    const PageStore::Logging logging(index.store, &log_);
    generations_.emplace(index);
    nulls_.emplace(index.store, generations_->meta());
}

// A replay without pages never holds, but it tells the next search that it is a repeat.
IndexScan::~IndexScan() {
    if (!search_ || !recording_ || !recording_->worth_saving()) {
        return;
    }
    if (logging_ && !log_.full()) {
        try {
            remove_repeats(log_.pages);
        } catch (const std::bad_alloc&) {
            return;  // the search will be run again
        }
        recording_->replay().pages = std::move(log_.pages);
    }
    recording_->save();
}

void IndexScan::start() {
    returned_.emplace(request());
    if (!file_ || !Recording::possible(request())) {
        return;
    }
    Writer source;
    source.put(*file_);
    source.put(generations_->noise());
    recording_.emplace(fingerprint(source.bytes()), request());
    const dcache::Replay* const earlier = recording_->earlier();
    // Versions that are hashes would slow down the many searches that never come again.
    logging_ = earlier != nullptr || index_.store.versions_are_cheap();
    if (earlier != nullptr && !earlier->pages.empty() && index_.store.unchanged(earlier->pages)) {
        replay_ = earlier;
        ++counters.index_replays;
    }
}

std::optional<Tid> IndexScan::next_null() {
    const auto passes = [&](const Filter& filter) {
        return filter.passes(nulls_->labels().data());
    };
    std::optional<Tid> tid = nulls_->next();
    while (tid && !std::ranges::all_of(request().filters, passes)) {
        tid = nulls_->next();
    }
    return tid;
}

// The search goes on where the replay ends, and the new recording has both.
Progress IndexScan::after_replay() {
    recording_->replay().hits = replay_->hits;
    log_.pages.insert(log_.pages.end(), replay_->pages.begin(), replay_->pages.end());
    const double last = replay_->hits.back().distance;
    Progress progress{.floor = rank_in(request().order, last)};
    for (const Hit& hit : replay_->hits) {
        if (hit.distance == last) {
            progress.returned.push_back(hit.tid);
        }
    }
    std::ranges::sort(progress.returned);
    return progress;
}

// Pages have changed, but probably about as many rows lie within the same distance as before.
Progress IndexScan::guess_from(const dcache::Replay& stale) {
    if (!stale.has_about(request().expected)) {
        return {};
    }
    const double rank = rank_in(request().order, stale.hits.back().distance);
    return {.ceiling = std::nextafter(rank, kInfinity)};
}

void IndexScan::begin_search() {
    Progress progress;
    dcache::Use use = use_;
    if (replay_ != nullptr) {
        progress = after_replay();
    } else if (recording_ && recording_->earlier() != nullptr) {
        progress = guess_from(*recording_->earlier());
        use = dcache::Use::Repeat;
    }
    search_from(std::move(progress), use);
}

std::vector<std::unique_ptr<Hierarchy>> IndexScan::open_trees() {
    trees_ = generations_->open_all();
    std::vector<std::unique_ptr<Hierarchy>> hierarchies;
    hierarchies.reserve(trees_.size());
    const bool nan_nearest = std::ranges::any_of(
        request().balls, [](const QueryBall& ball) { return ball.metric->traits().nan_nearest; });
    for (Tree& tree : trees_) {
        if (nan_nearest && generations_->meta().may_give_nan != 0) {
            tree.noise = kNoPruning;
        }
        hierarchies.push_back(index_.method.open(tree, request()));
    }
    return hierarchies;
}

void IndexScan::search_from(Progress progress, dcache::Use use) {
    prepare_queries(use, generations_->noise());
    search_.emplace(request(), generations_->objects(), open_trees(), std::move(progress));
}

std::optional<double> IndexScan::estimate_rows(double nanoseconds) {
    constexpr double kPageNanoseconds = 1000;
    const QueryBall& ball = request().balls.at(0);
    if (ball.range.empty()) {
        return 0;
    }
    const Counters before = counters;
    const double cost = ball.metric->cost(ball.object.size(), ball.object.size());
    request().order = Order::Nearest;  // so that the leaves with most rows come first
    request().give_up = [&] {
        return static_cast<double>(counters.distances - before.distances) * cost +
                   static_cast<double>(counters.pages - before.pages) * kPageNanoseconds >
               nanoseconds;
    };
    std::optional<double> rows;
    const bool intact = generations_->read_intact([&] {
        prepare_queries(dcache::Use::None, generations_->noise());
        const std::vector<std::unique_ptr<Hierarchy>> hierarchies = open_trees();
        rows = Frontier(request(), generations_->objects(), hierarchies, {},
                        Frontier::most_in_memory(request()), 0)
                   .count_by_sample();
    });
    request().give_up = nullptr;
    return intact ? rows : std::nullopt;
}

std::optional<Hit> IndexScan::next_of_trees() {
    if (!search_ && trees_changed_) {
        search_from(returned_->progress(), use_);
    } else if (!search_) {
        begin_search();
    }
    return recording_ ? recording_->next_of(*search_) : search_->next();
}

// An approximate search cannot start twice, and an exact one keeps its guarantee.
void IndexScan::change_trees() {
    search_.reset();
    trees_.clear();
    replay_ = nullptr;
    recording_.reset();
    request().epsilon = 0;
    generations_.emplace(index_);
    trees_changed_ = true;
}

std::optional<Hit> IndexScan::next_hit() {
    if (replay_ != nullptr && replayed_ < replay_->hits.size()) {
        ++counters.dcache_hits;
        returned_->note(replay_->hits[replayed_]);
        return replay_->hits[replayed_++];
    }
    if (replay_ != nullptr && replay_->complete) {
        return std::nullopt;
    }
    const PageStore::Logging logging(index_.store, logging_ ? &log_ : nullptr);
    std::optional<Hit> hit;
    while (!generations_->read_intact([&] { hit = next_of_trees(); })) {
        change_trees();
    }
    if (hit) {
        returned_->note(*hit);
    }
    return hit;
}

}  // namespace metricidx
