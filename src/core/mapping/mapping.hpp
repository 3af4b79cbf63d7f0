// A contractive mapping of objects to short signatures: from a signature alone, or from a box of
// them, follows a bound on the distance to any query.
#pragma once

#include <memory>

#include "core/common/serial.hpp"
#include "core/mapping/sample.hpp"
#include "core/mapping/signature.hpp"
#include "core/metric/metric.hpp"

namespace metricidx {

// The bounds of one query. It may use its mapping and its query, which must outlive it.
class Bounder {
public:
    virtual ~Bounder() = default;

    // Lists, in order of slot, at least the entries whose lower bound is at most `limit`, and
    // returns their number. `out` has room for all entries. `limit` is within the range of the
    // query's values, or beyond it.
    virtual std::size_t select(const Columns& columns, double limit, Survivor* out) = 0;

    virtual double upper_bound(const Columns& /*columns*/, std::size_t /*slot*/) const {
        return kInfinity;
    }

    // No upper bound is below this, so a smaller radius need not ask for any.
    virtual double least_upper_bound() const { return kInfinity; }
};

// Stored in the index.
enum class MappingKind : Byte {
    None,
    Pivots,
    Anchors,
    Counts,
    Bits,
    Axes,
    Presence,
    CoarseAxes,
    Lengths
};

class Mapping {
public:
    virtual ~Mapping() = default;

    virtual MappingKind kind() const = 0;
    virtual std::size_t width() const = 0;  // in bytes
    virtual Packing packing() const { return Packing::Octet; }
    std::size_t coordinates() const { return width() * 8 / bits_of(packing()); }

    // The distance that one unit of a coordinate stands for, relative to the other coordinates.
    virtual double weight(std::size_t /*axis*/) const { return 1; }

    // Of pivots: the least distance that a coordinate's value stands for.
    virtual double distance_at(std::size_t /*axis*/, unsigned value) const { return value; }

    // Whether the signature is the object, which then need not be stored.
    virtual bool holds_object() const { return false; }

    // Whether the box of a leaf rules much out. Otherwise a search reads nearly every leaf.
    virtual bool boxes_prune() const { return true; }

    // Whether its kernel prefetches `Columns::upcoming` bit by bit. A CPU drops much of a page
    // that is prefetched all at once.
    virtual bool prefetches() const { return false; }

    // Whether `bounder` takes the query of a score too, and then bounds that.
    virtual bool bounds_scores() const { return false; }

    // Whether the object lies outside the range that the mapping was learned for.
    virtual bool saturated(const Byte* /*signature*/) const { return false; }

    // Rough nanoseconds for mapping one object of this size.
    virtual double cost(const Metric& metric, std::size_t size) const = 0;

    // These two may evaluate the metric, so no page may be locked. `map` writes `width()` bytes.
    // `query` is `object`, prepared.
    virtual void map(const Metric& metric, Bytes object, Byte* signature) const = 0;
    virtual std::unique_ptr<Bounder> bounder(const Metric& metric, Bytes object,
                                             Query& query) const = 0;

    virtual void save(Writer& writer) const = 0;

    Box empty_box() const { return {packing(), width()}; }
};

// Mappings of one kind, widest first.
struct Family {
    std::vector<std::unique_ptr<Mapping>> mappings;
    bool nested = false;      // each signature is a prefix of the one before
    bool boxes_prune = true;  // false if the sample shows that a search will read every signature
};

}  // namespace metricidx
