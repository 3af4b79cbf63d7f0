#include "core/dfile/dfile.hpp"

#include "core/dfile/paged_pass.hpp"

namespace metricidx {

// Reads every row, for a table whose pages the cache does not keep. Its only element is the rest of
// the table.
class DFile::PlainPass final : public Hierarchy {
public:
    explicit PlainPass(DFile& file) : file_(file), offers_(file.request(), file) {}

    bool prunes_elements() const override { return false; }

    void expand(std::uint32_t element, Frontier& frontier) override {
        if (element == kRoot) {
            file_.table_.rewind();
            offers_.clear();
        }
        for (int i = 0; i < kBatch; ++i) {
            const std::optional<TableRow> row = file_.table_.next();
            if (!row) {
                file_.has_nulls_ = nulls_;
                offers_.flush(frontier);
                return;
            }
            if (row->object) {
                offers_.offer(row->tid, *row->object, frontier);
            } else {
                nulls_ = true;
            }
        }
        frontier.push(0, Interval::all());
    }

private:
    static constexpr int kBatch = 128;

    DFile& file_;
    RowOffers offers_;
    bool nulls_ = false;
};

DFile::~DFile() {
    if (!recording_ || !pages_ || !recording_->worth_saving()) {
        return;
    }
    try {
        if (pages_->describe(recording_->replay())) {
            recording_->save();
        }
    } catch (const std::bad_alloc&) {
        return;  // the search will be run again
    }
}

// A sketch serves centres of one shape, so that it never hides the error that a row of another
// would raise.
void DFile::find_sketch() {
    const std::vector<QueryBall>& balls = request().balls;
    if (dcache::mode() == dcache::Mode::Off || balls.empty()) {
        return;
    }
    const std::uint32_t shape = metric().shape(balls.front().object);
    const auto has_shape = [&](const QueryBall& ball) {
        return metric().shape(ball.object) == shape;
    };
    TablePages* const pages = table_.pages();
    if (pages == nullptr || !std::ranges::all_of(balls, has_shape)) {
        return;
    }
    if (auto sketch = dcache::sketch_for(pages->identity(), metric(), shape)) {
        pages_.emplace(*pages, std::move(sketch));
        learner_.emplace(metric(), shape, pages_->sketch(), pages_->count());
    }
}

// A built-in metric gets dynamic pivots only once its own signatures have proved too weak.
dcache::Use DFile::use_of_pivots() const {
    if (!learner_ || !metric().traits().built_in) {
        return dcache::Use::Scan;
    }
    const dcache::SketchFormat* const format = learner_->format();
    const bool too_weak = format != nullptr && (format->fingerprints || !format->has_signatures());
    return too_weak ? dcache::Use::Scan : dcache::Use::None;
}

std::unique_ptr<Hierarchy> DFile::make_paged_pass() {
    const dcache::Replay* replay = nullptr;
    if (Recording::possible(request())) {
        replay = recording_.emplace(Fingerprint{pages_->sketch().serial(), 0}, request()).earlier();
    }
    // The replay's last distance bounds the changed pages only if it is the k-th.
    if (replay != nullptr && replay->has_about(request().expected)) {
        request().expected = std::min(request().expected, replay->hits.size());
    }
    return std::make_unique<PagedPass>(
        PagedPass::Parts{request(), table_, *this, *pages_, *learner_, replay});
}

void DFile::start() {
    find_sketch();
    prepare_queries(use_of_pivots(), std::nullopt);
    std::vector<std::unique_ptr<Hierarchy>> passes;
    if (pages_) {
        passes.push_back(make_paged_pass());
    } else {
        passes.push_back(std::make_unique<PlainPass>(*this));
    }
    search_.emplace(request(), static_cast<ObjectSource&>(*this), std::move(passes));
}

std::optional<Hit> DFile::next_hit() {
    return recording_ ? recording_->next_of(*search_) : search_->next();
}

std::optional<Bytes> DFile::object_of(Tid tid, StoredObject /*stored*/, Buffer& /*scratch*/) {
    if (const std::optional<TableRow> row = table_.fetch(tid)) {
        return row->object;
    }
    if (pages_) {
        pages_->uncover(block_of(tid));
    }
    return std::nullopt;
}

std::optional<Tid> DFile::next_null() {
    if (!pages_) {
        return next_null_of_table();
    }
    while (null_rows_.empty()) {
        if (next_null_page_ == pages_->count()) {
            return std::nullopt;
        }
        poll_interrupts();
        list_nulls_of(Block{next_null_page_++});
    }
    const Tid tid = null_rows_.back();
    null_rows_.pop_back();
    return tid;
}

std::optional<Tid> DFile::next_null_of_table() {
    if (!has_nulls_.value_or(true)) {
        return std::nullopt;
    }
    if (!std::exchange(reading_nulls_, true)) {
        table_.rewind();
    }
    while (const std::optional<TableRow> row = table_.next()) {
        if (!row->object) {
            return row->tid;
        }
    }
    return std::nullopt;
}

// A mapped row has a key, so a sketch leaves few rows to look at.
void DFile::list_nulls_of(Block block) {
    if (pages_->sketch().has_sketch(block)) {
        pages_->validate({&block, 1});
    }
    const auto sketch = pages_->sketch().sketch_of(block);
    std::vector<Offset> doubtful;
    if (sketch) {
        sketch->list_unmapped(doubtful);
        sketch->list_nulls(doubtful);
        if (doubtful.empty()) {
            return;
        }
        std::ranges::sort(doubtful);
    }
    for (const Offset offset : pages_->open(block).visible) {
        if (sketch && !std::ranges::binary_search(doubtful, offset)) {
            continue;
        }
        if (const std::optional<TableRow> row = pages_->row(offset); row && !row->object) {
            null_rows_.push_back(row->tid);
        }
    }
}

}  // namespace metricidx
