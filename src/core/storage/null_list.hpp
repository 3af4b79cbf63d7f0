// The rows whose key is NULL: a chain of pages of TIDs. Pages are reused but never unlinked and a
// TID never changes page, so a reader needs no more than one lock at a time.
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

// No page may be locked when either is called. `is_dead` is asked under an exclusive lock.
void add_nulls(PageStore& store, std::span<const Tid> tids);
VacuumCounts remove_nulls(PageStore& store, const IsDead& is_dead);

// Reads the list a page at a time, and holds no lock between calls.
class NullCursor {
public:
    NullCursor(PageStore& store, const Meta& meta) : store_(store), next_(meta.first_nulls) {}

    std::optional<Tid> next();

private:
    PageStore& store_;
    Block next_;
    std::uint32_t position_ = 0;
    std::vector<Tid> tids_;
};

}  // namespace metricidx
