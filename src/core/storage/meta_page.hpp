// Block 0: what the index is, and where its trees are.
#pragma once

#include <string_view>

#include "core/mapping/labels.hpp"
#include "core/storage/calibration.hpp"
#include "core/storage/page_store.hpp"

namespace metricidx {

// An index without labels keeps the first format, which version 1.0 reads.
inline constexpr std::uint32_t kPlainFormat = 1;
inline constexpr std::uint32_t kLabelledFormat = 2;

// Where an object starts in the object file.
struct ObjectRef {
    Block block;
    std::uint32_t size;
};

// One tree. New rows go to the last.
struct Generation {
    std::uint32_t id;
    Block root;  // never moves
    ObjectRef model;
    std::uint64_t model_hash;
    std::uint64_t entries;    // an estimate
    std::uint64_t capacity;   // the entries at which to start the next generation
    std::uint64_t saturated;  // an estimate of the entries beyond the range of the mapping
};

// What refit.hpp keeps from one time to the next. Version 1.0 leaves it zero.
struct RefitState {
    std::uint64_t entries;     // when the fit was last looked at
    std::uint64_t removed;     // by VACUUM since then
    std::uint32_t last_id;     // as it was then
    std::uint32_t rewrites;    // grows in the change that replaces trees
    std::uint64_t unfinished;  // 1 while there may be pages that belong to no generation
};

struct Meta {
    static constexpr std::size_t kMaxGenerations = 32;
    using Name = std::array<char, 24>;

    PageHeader header;  // counts the generations
    std::uint32_t magic;
    std::uint32_t version;
    Name method;
    Name metric;
    std::uint64_t definition;    // a hash of a user's function, as last seen to fit the entries
    std::uint32_t shape;         // of all objects, if there is a generation
    std::uint32_t last_id;       // of a generation, or of an attempt to make one
    std::uint32_t vacuum_cycle;  // grows before VACUUM frees objects
    Block first_nulls;
    Block open_nulls;     // no page of NULL keys before this one has room
    std::uint32_t epoch;  // grows before VACUUM marks the copies that are in use
    Calibration calibration;
    std::array<Generation, kMaxGenerations> slots;

    // What tests of a user's function have found. Version 1.0 leaves these zero.
    double noise;               // for `Triangle`
    std::uint64_t noise_known;  // 1 once a test has been conclusive

    std::uint64_t may_give_nan;  // 1 once `Metric::may_give_nan` has held for a row
    LabelLayout labels;          // all zero in the plain format
    RefitState refit;

    static Meta initial(std::string_view method, std::string_view metric, std::uint64_t definition,
                        LabelLayout labels);

    // Throws unless the page is a well-formed metapage of a known version.
    static Meta of(const Page& page);

    // A copy, taken under a short share lock. The metapage is first in the lock order, so no other
    // page may be locked.
    static Meta read(PageStore& store) { return of(store.lock(kMetaBlock, Lock::Share)); }

    // Of that copy, only `refit.rewrites`.
    static std::uint32_t read_rewrites(PageStore& store) {
        const Page page = store.lock(kMetaBlock, Lock::Share);
        return load<RefitState>(page.data() + offsetof(Meta, refit)).rewrites;
    }

    std::span<Generation> generations() { return {slots.data(), header.count}; }
    std::span<const Generation> generations() const { return {slots.data(), header.count}; }
    Generation* find(std::uint32_t id);  // null if there is none
    bool has(std::uint32_t id) const;
    std::uint64_t entries() const;  // an estimate, over all generations

    static std::string_view text(const Name& name) { return name.data(); }
};

// The metapage, locked for a change. It comes first in the lock order. Changes are made to a copy,
// and are lost without `commit`.
class MetaEdit {
public:
    explicit MetaEdit(PageStore& store)
        : page_(store.lock(kMetaBlock, Lock::Exclusive)),
          meta_(Meta::of(page_)),
          image_(edit_.change(page_)) {}

    Meta& operator*() { return meta_; }
    Meta* operator->() { return &meta_; }

    // For pages that change together with the metapage.
    Edit& edit() { return edit_; }

    void commit() {
        store(image_, meta_);
        edit_.commit();
    }

private:
    Page page_;
    Meta meta_;
    Edit edit_;
    Byte* image_;
};

}  // namespace metricidx
