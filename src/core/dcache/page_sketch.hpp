// What the cache knows of one version of a table's page: which rows it holds, and enough of each to
// bound its distance without reading it.
#pragma once

#include <memory>

#include "core/common/address.hpp"
#include "core/common/fingerprint.hpp"
#include "core/mapping/signature.hpp"

namespace metricidx::dcache {

// A row is *mapped* once some search has seen it, and so has been allowed to. Every other row of
// the page is *unmapped*, and has to be read by each search. It says nothing of who can see a row.
class PageSketch {
public:
    class Builder;

    // Slots number the mapped rows, in order of offset.
    std::size_t mapped() const { return mapped_; }
    Offset offset(std::size_t slot) const { return load<Offset>(&bytes_[offsets_at(slot)]); }
    Columns columns() const { return {bytes_.data(), bytes_.data(), mapped_, mapped_}; }
    bool has_fingerprints() const { return has_fingerprints_; }
    Fingerprint fingerprint(std::size_t slot) const {
        return load<Fingerprint>(&bytes_[fingerprints_at(slot)]);
    }

    // A hint that the columns will be read soon. GCC would drop a call that only prefetches.
    [[gnu::always_inline]] void prefetch() const {
        constexpr std::size_t kLine = 64;
        constexpr std::size_t kMostBytes = 2048;
        for (std::size_t at = 0; at < std::min(bytes_.size(), kMostBytes); at += kLine) {
            __builtin_prefetch(&bytes_[at]);
        }
    }

    // Append to `out`, in order of offset.
    void list_unmapped(std::vector<Offset>& out) const { list(mapped_, unmapped_, out); }
    void list_nulls(std::vector<Offset>& out) const { list(mapped_ + unmapped_, nulls_, out); }

    std::size_t footprint() const;

    // No less than the footprint of a sketch of this many rows.
    static std::size_t footprint_of(std::size_t rows, std::size_t width, bool with_fingerprints);

private:
    std::size_t offsets_at(std::size_t index) const {
        return mapped_ * width_ + index * sizeof(Offset);
    }
    std::size_t fingerprints_at(std::size_t slot) const {
        return offsets_at(mapped_ + unmapped_ + nulls_) + slot * sizeof(Fingerprint);
    }

    void list(std::size_t first, std::size_t count, std::vector<Offset>& out) const {
        for (std::size_t index = first; index < first + count; ++index) {
            out.push_back(load<Offset>(&bytes_[offsets_at(index)]));
        }
    }

    // Signatures column by column; the offsets of the mapped rows, of the unmapped ones, and of
    // those known to have a NULL key; and any fingerprints.
    Buffer bytes_;
    std::uint16_t mapped_ = 0;
    std::uint16_t unmapped_ = 0;
    std::uint16_t nulls_ = 0;
    std::uint8_t width_ = 0;
    bool has_fingerprints_ = false;
};

class PageSketch::Builder {
public:
    // Starts with these rows, in order of offset, all unmapped.
    Builder(std::span<const Offset> rows, std::size_t width, bool with_fingerprints);

    // Starts with what is known already.
    explicit Builder(const PageSketch& earlier);

    // These take an unmapped row.
    void map(Offset offset, const Byte* signature, Bytes object);
    void note_null(Offset offset);

    std::shared_ptr<const PageSketch> finish() const;

private:
    enum class State : Byte { Mapped, Unmapped, Null };

    struct Row {
        Offset offset;
        State state;
        Fingerprint fingerprint;
    };

    std::size_t index_of(Offset offset) const;

    std::size_t width_;
    bool with_fingerprints_;
    std::vector<Row> rows_;  // in order of offset
    Buffer signatures_;      // of each of them, one after another
};

}  // namespace metricidx::dcache
