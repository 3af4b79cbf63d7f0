// Copies of objects that a tree routes by. They outlive their rows, so VACUUM frees those that it
// finds no link to. A copy is written before its link, and must not be freed in between: it bears
// the epoch in which it was written, VACUUM starts a new epoch and keeps that one's copies, and a
// writer links a copy only within its epoch.
#pragma once

#include <xxhash.h>

#include <cassert>
#include <unordered_set>

#include "core/storage/object_file.hpp"

namespace metricidx {

// A copy's name takes the place of a TID in an entry: a flag, 15 bits of epoch and 32 of a hash.
inline constexpr std::uint64_t kCopyFlag = 1ULL << 47U;

inline Owner copy_named(Tid name) {
    return Owner{1ULL << 63U | number(name)};
}

inline bool is_copy(Owner owner) {
    return !row_of(owner) && (number(owner) & kCopyFlag) != 0;
}

inline std::uint64_t epoch_bits(std::uint32_t epoch) {
    return kCopyFlag | std::uint64_t{epoch & 0x7FFFU} << 32U;
}

// The copies of one change to a tree. No page may be locked when either function is called.
//
// A change that moves entries by the distances of their large objects also passes the metapage's
// `vacuum_cycle`, from before it read the entries. Once VACUUM has freed an object, another row can
// take its TID and its room, and so have an equal entry.
class RoutingObjects {
public:
    explicit RoutingObjects(PageStore& store, std::optional<std::uint32_t> vacuum_cycle = {})
        : store_(store), vacuum_cycle_(vacuum_cycle) {}

    // The name depends on the content, as an abandoned attempt may leave a copy with the same seed.
    Tid name(Bytes object, std::uint64_t seed) {
        seed = XXH3_64bits_withSeed(object.data(), object.size(), seed);
        if (!epoch_) {
            epoch_ = Meta::read(store_).epoch;
        }
        return Tid{epoch_bits(*epoch_) | (seed & 0xFFFFFFFFU)};
    }

    // Keeps an epoch or a vacuum cycle from starting, by a share lock on the metapage that lasts as
    // long as this object. Returns false if one has started: the change must be redone.
    bool hold() {
        assert(!held_);
        if (epoch_ || vacuum_cycle_) {
            held_ = store_.lock(kMetaBlock, Lock::Share);
        }
        return (!epoch_ || Meta::of(held_).epoch == *epoch_) &&
               (!vacuum_cycle_ || Meta::of(held_).vacuum_cycle == *vacuum_cycle_);
    }

private:
    PageStore& store_;
    std::optional<std::uint32_t> vacuum_cycle_;
    std::optional<std::uint32_t> epoch_;
    Page held_;
};

// The copies that one VACUUM must keep: those that it has found a link to, and those of its epoch.
class LiveSet {
public:
    // Starts an epoch, which locks the metapage.
    explicit LiveSet(PageStore& store) {
        MetaEdit meta(store);
        epoch_ = ++meta->epoch;
        meta.commit();
    }

    void mark(Tid name) { marked_.insert(copy_named(name)); }

    bool keeps(Owner copy) const {
        return marked_.contains(copy) || (number(copy) & 0xFFFFULL << 32U) == epoch_bits(epoch_);
    }

private:
    std::uint32_t epoch_;
    std::unordered_set<Owner> marked_;
};

}  // namespace metricidx
