// The object file: objects too large for a node, as records on slotted pages. An object larger than
// a page is a chain of records. A record names its owner and its place in the chain, so a reader
// can tell when the record that it was sent to has been freed and its space reused.
#pragma once

#include <functional>

#include "core/common/serial.hpp"
#include "core/storage/meta_page.hpp"

namespace metricidx {

// A row's TID, or the id of something else with the top bit set.
enum class Owner : std::uint64_t {};

inline Owner owner_of(Tid tid) {
    return Owner{number(tid)};
}

// A tree owns its model and its nodes.
inline Owner owner_of(std::uint32_t tree) {
    return Owner{1ULL << 63U | tree};
}

inline std::uint32_t tree_of(Owner owner) {
    return static_cast<std::uint32_t>(number(owner));
}

inline std::optional<Tid> row_of(Owner owner) {
    return number(owner) >> 63U == 0 ? std::optional(Tid{number(owner)}) : std::nullopt;
}

// An object as a node holds it: its bytes, or those of an ObjectRef.
struct StoredObject {
    Bytes bytes;
    bool external = false;
};

// Where the object is, or a size of 0 if the node holds it.
inline ObjectRef ref_of(StoredObject stored) {
    return stored.external ? Reader(stored.bytes).get<ObjectRef>() : ObjectRef{};
}

inline std::size_t size_of(StoredObject stored) {
    return stored.external ? ref_of(stored).size : stored.bytes.size();
}

// An object in its page, which is locked.
struct LentObject {
    Page page;
    Bytes bytes;
};

// Where a search gets the objects of its candidates.
class ObjectSource {
public:
    virtual ~ObjectSource() = default;

    // Nothing if the row is gone. The result may point into `scratch`.
    virtual std::optional<Bytes> object_of(Tid tid, StoredObject stored, Buffer& scratch) = 0;

    // The object without a copy, if it is all on one page. Otherwise ask `object_of`.
    virtual std::optional<LentObject> lend(Tid /*tid*/, StoredObject /*stored*/) {
        return std::nullopt;
    }

    // A hint that the object will be asked for soon.
    virtual void prefetch(StoredObject /*stored*/) {}
};

class ObjectFile final : public ObjectSource {
public:
    // A record has 15 bits for its place in a chain, which limits an object's size.
    static constexpr std::size_t kMaxObject = 250U << 20U;

    // A page, less its header and one slot.
    static constexpr std::size_t kMaxRecord = kPageSize - 24;

    // `vacuum_cycle` is the metapage's, from before any link to an object was read.
    ObjectFile(PageStore& store, std::uint32_t vacuum_cycle)
        : store_(store), vacuum_cycle_(vacuum_cycle) {}

    // Writes one record at a time, each as a change of its own. It waits for no page lock.
    ObjectRef write(Owner owner, Bytes object);

    // Nothing if VACUUM has freed the object. The result may point into `scratch`. Unless the
    // object is in its node, no page may be locked.
    std::optional<Bytes> read(Owner owner, ObjectRef ref, Buffer& scratch);
    std::optional<Bytes> read(Owner owner, StoredObject stored, Buffer& scratch);

    std::optional<Bytes> object_of(Tid tid, StoredObject stored, Buffer& scratch) override {
        return read(owner_of(tid), stored, scratch);
    }

    std::optional<LentObject> lend(Tid tid, StoredObject stored) override;
    void prefetch(StoredObject stored) override;

    // Whether objects may have been freed since this was made. No page may be locked.
    bool vacuumed_since() { return Meta::read(store_).vacuum_cycle != vacuum_cycle_; }

    // Frees the records and nodes of dead owners, to which no generation may link, and tells the
    // free space map of all room. Raises `vacuum_cycle` before it frees the first. `is_dead` is
    // asked with a page locked. Returns the number of free pages.
    std::uint32_t free_dead(const std::function<bool(Owner)>& is_dead);

    // Throws if a page of objects is malformed.
    static std::size_t used_bytes(const Page& page);

private:
    Block write_record(Owner owner, std::size_t part, Bytes bytes, Block next);

    PageStore& store_;
    std::uint32_t vacuum_cycle_;
};

}  // namespace metricidx
