// Keeps a changing index about as good as a new one. A refit learns a mapping from the rows as they
// are now, and loads those of the trees that do much worse into one new tree. README.md in this
// folder has the protocol.
#pragma once

#include "core/index/index.hpp"

namespace metricidx {

// Whether VACUUM refits the index at all.
bool refits_by_itself(const Index& index);

// Whether enough has changed since the last time for VACUUM to do so now.
bool refit_is_due(const Index& index);

// Returns the number of rows that it has moved. It runs beside readers and writers, but not beside
// another refit or a `vacuum`.
std::uint64_t refit(const Index& index, Workspace& workspace);

// The same, but after a refit that failed it only cleans up. Whatever makes refits fail, such as a
// full disk, then lets every second VACUUM finish and freeze the table.
std::uint64_t refit_for_vacuum(const Index& index, Workspace& workspace);

// Records that the index is as good as it gets, as after a build.
void note_fitted(PageStore& store);

// An estimate of the rows that have arrived since then.
std::uint64_t rows_since_fitted(const Meta& meta);

}  // namespace metricidx
