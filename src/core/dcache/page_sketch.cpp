#include "core/dcache/page_sketch.hpp"

#include "core/dcache/budget.hpp"

namespace metricidx::dcache {

namespace {

// With the count of its shared pointer, and two allocations.
constexpr std::size_t kEmptySketch = sizeof(PageSketch) + 16 + 2 * kAllocationOverhead;

}  // namespace

std::size_t PageSketch::footprint() const {
    return kEmptySketch + bytes_.capacity();
}

std::size_t PageSketch::footprint_of(std::size_t rows, std::size_t width, bool with_fingerprints) {
    const std::size_t row = width + sizeof(Offset) + (with_fingerprints ? sizeof(Fingerprint) : 0);
    return kEmptySketch + rows * row + kColumnMargin;
}

PageSketch::Builder::Builder(std::span<const Offset> rows, std::size_t width,
                             bool with_fingerprints)
    : width_(width), with_fingerprints_(with_fingerprints), signatures_(rows.size() * width) {
    assert(std::ranges::is_sorted(rows) && width <= kMaxSignature);
    rows_.reserve(rows.size());
    for (const Offset offset : rows) {
        rows_.push_back({offset, State::Unmapped, {}});
    }
}

PageSketch::Builder::Builder(const PageSketch& earlier)
    : width_(earlier.width_), with_fingerprints_(earlier.has_fingerprints_) {
    const std::size_t mapped = earlier.mapped_;
    const std::size_t first_null = mapped + earlier.unmapped_;
    std::vector<Offset> offsets;
    earlier.list(0, first_null + earlier.nulls_, offsets);
    for (std::size_t i = 0; i < offsets.size(); ++i) {
        rows_.push_back({offsets[i], i < first_null ? State::Unmapped : State::Null, {}});
    }
    std::ranges::sort(rows_, {}, &Row::offset);
    signatures_.resize(rows_.size() * width_);
    for (std::size_t slot = 0; slot < mapped; ++slot) {
        const std::size_t index = index_of(offsets[slot]);
        rows_[index].state = State::Mapped;
        if (with_fingerprints_) {
            rows_[index].fingerprint = earlier.fingerprint(slot);
        }
        for (std::size_t column = 0; column < width_; ++column) {
            signatures_[index * width_ + column] = earlier.bytes_[column * mapped + slot];
        }
    }
}

std::size_t PageSketch::Builder::index_of(Offset offset) const {
    const auto row = std::ranges::lower_bound(rows_, offset, {}, &Row::offset);
    assert(row != rows_.end() && row->offset == offset && row->state == State::Unmapped);
    return row - rows_.begin();
}

void PageSketch::Builder::map(Offset offset, const Byte* signature, Bytes object) {
    const std::size_t index = index_of(offset);
    rows_[index].state = State::Mapped;
    if (with_fingerprints_) {
        rows_[index].fingerprint = metricidx::fingerprint(object);
    }
    std::copy_n(signature, width_, signatures_.data() + index * width_);
}

void PageSketch::Builder::note_null(Offset offset) {
    rows_[index_of(offset)].state = State::Null;
}

std::shared_ptr<const PageSketch> PageSketch::Builder::finish() const {
    const auto sketch = std::make_shared<PageSketch>();
    sketch->mapped_ = std::ranges::count(rows_, State::Mapped, &Row::state);
    sketch->unmapped_ = std::ranges::count(rows_, State::Unmapped, &Row::state);
    sketch->nulls_ = std::ranges::count(rows_, State::Null, &Row::state);
    sketch->width_ = width_;
    sketch->has_fingerprints_ = with_fingerprints_;

    const std::size_t mapped = sketch->mapped_;
    Buffer& bytes = sketch->bytes_;
    bytes.resize(std::max(sketch->fingerprints_at(with_fingerprints_ ? mapped : 0),
                          mapped * width_ + kColumnMargin));
    // By State: where the next such row goes among the offsets.
    std::array<std::size_t, 3> next{0, mapped, mapped + sketch->unmapped_};
    for (std::size_t index = 0; index < rows_.size(); ++index) {
        const Row& row = rows_[index];
        const std::size_t place = next[number(row.state)]++;
        store(&bytes[sketch->offsets_at(place)], row.offset);
        if (row.state != State::Mapped) {
            continue;
        }
        for (std::size_t column = 0; column < width_; ++column) {
            bytes[column * mapped + place] = signatures_[index * width_ + column];
        }
        if (with_fingerprints_) {
            store(&bytes[sketch->fingerprints_at(place)], row.fingerprint);
        }
    }
    return sketch;
}

}  // namespace metricidx::dcache
