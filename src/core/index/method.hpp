// What an index method supplies: one kind of tree. The metapage, generations, NULL keys, the
// object file and the search are shared.
#pragma once

#include "core/common/random.hpp"
#include "core/dcache/cache.hpp"
#include "core/index/options.hpp"
#include "core/index/rows.hpp"
#include "core/mapping/model.hpp"
#include "core/metric/triangle.hpp"
#include "core/search/frontier.hpp"
#include "core/storage/node_page.hpp"
#include "core/storage/null_list.hpp"
#include "core/storage/routing_objects.hpp"

namespace metricidx {

// One generation, opened.
struct Tree {
    PageStore& store;
    ObjectFile& objects;
    const Metric& metric;
    const Options& options;
    std::uint32_t id;
    Block root;
    std::shared_ptr<const Model> model;
    double noise;           // of the metric, which searches and checks must allow for
    const IsDead& is_dead;  // as in `Index`
    LabelLayout labels;
    std::size_t label_size = labels.size();

    Triangle triangle() const { return Triangle(metric.traits(), noise); }
    const Mapping& mapping() const { return *model->mapping; }

    // Of the columns of an entry: a signature and its labels in a leaf, and a box of those above.
    std::size_t width_at(unsigned level) const {
        return (mapping().width() + label_size) * (level == 0 ? 1 : 2);
    }

    Box empty_box() const { return {mapping().packing(), width_at(0)}; }

    // The place on the curve of a leaf's entry with these columns.
    std::uint64_t curve_key(const Byte* columns) const {
        return model->label_order.key(labels, columns + mapping().width(),
                                      model->curve.key(columns));
    }

    // For inserting and splitting, through the distance cache. That would compare huge objects with
    // one another, which a tree avoids.
    std::unique_ptr<Query> prepare(Bytes object) const {
        const bool huge = metric.is_huge(object.size());
        return dcache::prepare(metric, object, huge ? dcache::Use::None : dcache::Use::Insertion,
                               noise);
    }

    // The box that an inner entry holds, and the one around the entries of a node.
    Box box_at(const NodeView& node, std::size_t slot) const;
    Box box_of(unsigned level, std::span<const Entry> entries) const;

    // Whether a page is a node of this tree. One that was reached by a stale link may be anything.
    bool owns(const Page& page) const {
        return page.header().kind == PageKind::Node && page.header().tree == id;
    }

    // The root, or nothing if VACUUM has dropped the tree. No other page may be locked.
    Page lock_root(Lock mode) const;

    // The form in which a node holds an object. One of more than `most` bytes is written to the
    // object file, and the result points to `ref`.
    StoredObject place(Owner owner, Bytes object, ObjectRef& ref,
                       std::size_t most = kMaxInline) const;
    StoredObject place(const Row& row, ObjectRef& ref, std::size_t most = kMaxInline) const;

    // Whether an entry that was read earlier may disagree with the metric and do no harm. Its row
    // may be gone, and another have taken its TID and the place of its object. Or the row is dead,
    // and was measured by a function whose replacement was rolled back with it.
    bool excused(Tid tid, StoredObject object) const {
        return (object.external && objects.vacuumed_since()) || (is_dead && is_dead(tid));
    }

    // Throws unless the signature is the object's.
    void check_signature(const NodeView& leaf, std::size_t slot, Bytes object) const;
};

// Replaces a root that has one child by that child, as often as it can.
template <typename Node>
void lower_root(const Tree& tree) {
    while (const Page root = tree.lock_root(Lock::Exclusive)) {
        if (root.header().level == 0 || root.header().count != 1) {
            return;
        }
        const Page child = Node(tree, root).lock_child(0, Lock::Exclusive);
        Edit edit;
        std::memcpy(edit.overwrite(root), child.data(), kPageSize);
        edit.overwrite(child);
        edit.commit();
    }
}

// What an insertion noticed about the size of its tree.
struct Growth {
    std::uint64_t at_least = 0;   // entries that the tree is seen to have
    std::uint64_t added = 0;      // an estimate of the insertions that led to a split
    std::uint64_t saturated = 0;  // of those, the ones beyond the range of the mapping

    void note_split(const Mapping& mapping, std::span<const Entry> left,
                    std::span<const Entry> right);
};

// Drops the entries of dead rows and counts both kinds. Returns whether any entry was dead.
bool remove_dead(std::vector<Entry>& entries, const IsDead& is_dead, VacuumCounts& counts);

// Is called with no page locked. The row's object lasts only for the call.
using RowVisitor = std::function<void(Row)>;

// For statistics.
struct NodeSummary {
    bool leaf;
    std::size_t rows;
    std::size_t height;  // that the tree has at least
};

// The rows that `Method::sample_rows` takes from one node. Rows of a node are alike, so more would
// bias a sample.
inline constexpr int kRowsPerSample = 2;

// Methods have no state. All their functions may run beside one another in other processes, except
// `load`, and at most one `vacuum` runs at a time. Those that take a tree, except `init_root`, are
// called with no page locked.
class Method {
public:
    virtual ~Method() = default;

    virtual std::string_view name() const = 0;
    virtual ModelOptions model_options(const Options& options) const = 0;

    // Whether a row's place follows from the model alone. Otherwise it depends on the rows that
    // came before, and a tree of inserted rows is worse than a loaded one whatever its model.
    virtual bool places_by_model() const { return false; }

    virtual NodeSummary describe(const NodeView& node) const {
        return {node.level() == 0, node.level() == 0 ? node.count() : 0, node.level() + 1};
    }

    // Formats the root of an empty tree.
    virtual void init_root(const Tree& tree, Byte* image) const = 0;

    // Fills an empty tree.
    virtual void load(const Tree& tree, Rows& rows, Workspace& workspace) const = 0;

    // Adds a row. Nothing if the tree has been dropped, and then the row is not in the index.
    virtual std::optional<Growth> insert(const Tree& tree, Row row) const = 0;

    // The tree as a search sees it. The tree and the request must outlive the result.
    virtual std::unique_ptr<Hierarchy> open(const Tree& tree, Request& request) const = 0;

    // Removes dead rows' entries, but not their objects, and marks the copies that it links to. A
    // tree whose root is left without entries may be dropped.
    virtual VacuumCounts vacuum(const Tree& tree, const IsDead& is_dead, LiveSet& live) const = 0;

    // Visits a few rows from a random place. With `verify`, checks their entries as `check` does.
    virtual void sample_rows(const Tree& tree, Random& random, bool verify,
                             const RowVisitor& visit) const = 0;

    // Visits every row. Throws ErrorCode::Corrupt at the first broken invariant that it sees, which
    // without `verify` is none that takes a distance to see.
    virtual void visit_rows(const Tree& tree, bool verify, const RowVisitor& visit) const = 0;
};

}  // namespace metricidx
