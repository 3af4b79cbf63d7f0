// Bulk loading: map every row, sort by key, and pack the levels from the leaves up.
#include <boost/endian/conversion.hpp>

#include <cassert>

#include "core/spbtree/node.hpp"
#include "core/spbtree/spbtree.hpp"

namespace metricidx::spb {
namespace {

// Progress is reported once for this many rows.
constexpr std::uint64_t kReportEvery = 1024;

// The most that nodes are filled, in percent. Cutting at a border of the curve leaves a quarter
// free on average, and so room to insert.
constexpr int kDefaultLeafFill = 100;
constexpr std::size_t kInnerFill = 95;

// The least that a cut leaves, in percent of that. Where boxes prune little, fewer leaves are worth
// more than their borders.
constexpr std::size_t kLeastFillForBoxes = 50;
constexpr std::size_t kLeastFillForScans = 90;

// A sort record is its key in big-endian order, a flag for an external object, the signature, the
// labels and the object.
constexpr std::size_t kTidAt = sizeof(std::uint64_t);
constexpr std::size_t kFlagAt = kTidAt + kTidSize;
constexpr std::size_t kSignatureAt = kFlagAt + 1;

// Keeps one open node for each level, and writes it when it is full.
class Packer {
public:
    explicit Packer(const Tree& tree) : tree_(tree) {}

    // Keys must ascend.
    void add(unsigned level, Key key, Entry entry) {
        if (level == levels_.size()) {
            levels_.push_back({{&tree_, level, {}, {}}, {}, 0});
        }
        Level& open = levels_[level];
        assert(open.keys.empty() || open.keys.back() <= key);
        open.size += size_in(open.node.header(), entry);
        open.keys.push_back(key);
        open.node.entries.push_back(std::move(entry));
        const std::size_t fill = level == 0 ? tree_.options.fill(kDefaultLeafFill) : kInnerFill;
        const std::size_t most = kNodeRoom * fill / 100;
        if (open.size > most && open.keys.size() > 1) {
            const std::size_t least =
                tree_.mapping().boxes_prune() ? kLeastFillForBoxes : kLeastFillForScans;
            NodeBuilder rest = open.node.cut(open.keys, most * least / 100, most);
            open.keys.erase(open.keys.begin(), open.keys.end() - std::ssize(rest.entries));
            open.size = rest.size();
            flush(std::exchange(open.node, std::move(rest)));
        }
    }

    // Writes the open nodes. The highest becomes the root.
    void finish() {
        assert(!levels_.empty());
        for (std::size_t level = 0; level + 1 < levels_.size(); ++level) {
            flush(NodeBuilder(levels_[level].node));
        }
        write(levels_.back().node, tree_.store.lock(tree_.root, Lock::Exclusive));
    }

private:
    struct Level {
        NodeBuilder node;
        std::vector<Key> keys;
        std::size_t size;
    };

    static Block write(const NodeBuilder& node, const Page& page) {
        Edit edit;
        node.write(edit.overwrite(page));
        edit.commit();
        return page.block();
    }

    void flush(const NodeBuilder& node) {
        const Block block = write(node, tree_.store.allocate());
        add(node.level + 1, node.range.low, node.link(block));
    }

    const Tree& tree_;
    std::vector<Level> levels_;
};

// Objects of several pages gain nothing from being in curve order, and stay out of the sort.
void map_rows(const Tree& tree, Rows& rows, RecordFile& sorter) {
    const Mapping& mapping = tree.mapping();
    std::array<Byte, kSignatureAt + kMaxLabelled> head;
    rows.map(tree.metric, mapping, [&](Row row, Bytes signature) {
        ObjectRef ref{};
        const StoredObject object =
            mapping.holds_object() ? StoredObject() : tree.place(row, ref, ObjectFile::kMaxRecord);
        std::ranges::copy(signature, &head[kSignatureAt]);
        std::ranges::copy(row.labels, head.data() + kSignatureAt + signature.size());
        boost::endian::store_big_u64(head.data(), tree.curve_key(&head[kSignatureAt]));
        boost::endian::store_big_u48(&head[kTidAt], number(row.tid));
        head[kFlagAt] = object.external ? 1 : 0;
        sorter.put({head.data(), kSignatureAt + tree.width_at(0)}, object.bytes);
    });
}

}  // namespace

void SpbTree::load(const Tree& tree, Rows& rows, Workspace& workspace) const {
    const std::unique_ptr<RecordFile> sorter = workspace.sorter();
    map_rows(tree, rows, *sorter);
    workspace.report(Phase::Sorting, 0, rows.count());
    const std::size_t width = tree.width_at(0);
    Packer packer(tree);
    std::uint64_t done = 0;
    while (const std::optional<Bytes> record = sorter->next()) {
        poll_interrupts();
        if (done % kReportEvery == 0) {
            workspace.report(Phase::Writing, done + 1, rows.count());
        }
        ++done;
        const Key key{boost::endian::load_big_u64(record->data()),
                      Tid{boost::endian::load_big_u48(record->data() + kTidAt)}};
        const Bytes object = record->subspan(kSignatureAt + width);
        ObjectRef ref{};
        const bool external = (*record)[kFlagAt] != 0;
        const StoredObject stored =
            external ? StoredObject{object, true} : tree.place(owner_of(key.tid), object, ref);
        packer.add(0, key, {key.tid, record->subspan(kSignatureAt, width), stored});
    }
    packer.finish();
}

}  // namespace metricidx::spb
