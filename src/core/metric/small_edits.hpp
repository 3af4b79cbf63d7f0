// Strings close to a given one, on which nearly metric edit distances break the triangle
// inequality.
#pragma once

#include "core/common/random.hpp"
#include "core/metric/charset.hpp"

namespace metricidx {

// Returns `text` and some edits of it, all validly encoded. New characters are taken from `other`,
// so that they are ones that the function expects.
std::vector<Buffer> small_edits(const Charset& charset, Bytes text, Bytes other, Random& random);

}  // namespace metricidx
