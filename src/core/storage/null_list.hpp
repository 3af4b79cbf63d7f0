// The rows whose key is NULL: a chain of pages of TIDs, each with its labels. Pages are reused but
// never unlinked and a TID never changes page, so a reader needs no more than one lock at a time.
#pragma once

#include <functional>

#include "core/storage/meta_page.hpp"

namespace metricidx {

using IsDead = std::function<bool(Tid)>;

// What one pass of VACUUM found.
struct VacuumCounts {
    std::uint64_t kept = 0;
    std::uint64_t removed = 0;
};

// Appends a row as the list holds it.
void append_null(Buffer& entries, Tid tid, Bytes labels);

inline std::size_t null_entry_size(const Meta& meta) {
    return kTidSize + meta.labels.size();
}

// No page may be locked when either is called. `is_dead` is asked under an exclusive lock.
void add_nulls(PageStore& store, Bytes entries);
VacuumCounts remove_nulls(PageStore& store, const IsDead& is_dead);

// Reads the list a page at a time, and holds no lock between calls.
class NullCursor {
public:
    NullCursor(PageStore& store, const Meta& meta)
        : store_(store), entry_size_(null_entry_size(meta)), next_(meta.first_nulls) {}

    std::optional<Tid> next();

    // Of the row that `next` gave last.
    Bytes labels() const {
        return Bytes(entries_).subspan(read_ - entry_size_, entry_size_).subspan(kTidSize);
    }

private:
    PageStore& store_;
    std::size_t entry_size_;
    Block next_;
    std::uint32_t position_ = 0;
    Buffer entries_;        // of one page
    std::size_t read_ = 0;  // bytes of those
};

}  // namespace metricidx
