// What an index may assume of a user's function: that it is a metric but for some noise, and that
// it is still the function that the entries were made with. The metapage records both.
#pragma once

#include "core/index/index.hpp"

namespace metricidx {

// Tests the function on a sample of the index's `rows` before a mapping is learned from it, and
// records the result. Throws ErrorCode::NotMetric for a plain breach of the rules. For a subtle one
// it warns and returns false: the index then never prunes. A built-in metric always passes.
bool admit_function(const Index& index, std::span<const Buffer> sample, std::uint64_t rows);

// Call this before an index that exists already is used with a function.
//
// Throws ErrorCode::Stale if the function no longer gives the distances that the entries were made
// with. If its definition has changed, all entries are compared. Otherwise only something that it
// calls can have changed, and a few are.
//
// Tests the axioms if `retest`, if the definition has changed, or if no result is recorded, as none
// is by version 1.0. A breach gives a warning. Results go on the metapage if it is `writable`, and
// otherwise into `index`.
void verify_function(Index& index, bool writable, bool retest);

}  // namespace metricidx
