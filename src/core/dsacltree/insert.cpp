// An eviction may need another further down. They are carried out from the last to the first, so
// that each is one atomic move into room that exists, and no row is ever in the air.
#include <deque>

#include "core/dsacltree/dsacltree.hpp"
#include "core/dsacltree/placement.hpp"

namespace metricidx::dsacl {
namespace {

// Every repeat of a placement follows some progress, so this many mean damage.
constexpr int kMostAttempts = 100000;

// What a build sorts its rows by, to shuffle them.
struct ShuffleKey {
    std::uint64_t hash;
    RowId row;
};

}  // namespace

std::optional<Growth> DsaclTree::insert(const Tree& tree, Row row) const {
    ObjectRef ref{};
    std::deque<Placement> stack;
    stack.emplace_back(tree, make_entry(row.tid, Member{}, tree.place(row, ref)), row.object);
    Growth growth;
    Buffer scratch;
    for (int attempts = 0; attempts < kMostAttempts; ++attempts) {
        poll_interrupts();
        const std::uint32_t vacuum_cycle = Meta::read(tree.store).vacuum_cycle;
        const Placement::Outcome outcome = stack.back().attempt(growth);
        if (outcome == Placement::Outcome::Blocked) {
            const Placement::Eviction& eviction = stack.back().eviction();
            if (const std::optional<Bytes> object = read_row(tree, eviction.member, scratch)) {
                stack.emplace_back(tree, eviction.member, *object, eviction.from, vacuum_cycle);
            }
        } else if (stack.size() > 1) {
            stack.pop_back();  // done or not, the row that waited for the room plans afresh
        } else if (outcome == Placement::Outcome::Placed) {
            return growth;
        } else if (!tree.lock_root(Lock::Share)) {
            return std::nullopt;
        }
    }
    corrupt(tree.root, "no way down from the root");
}

// The first rows become the upper centres, so they should be a fair sample.
void DsaclTree::load(const Tree& tree, Rows& rows, Workspace& workspace) const {
    const std::unique_ptr<RecordFile> shuffler = workspace.sorter();
    while (const std::optional<Row> row = rows.next(Phase::Sorting)) {
        shuffler->put(bytes_of(ShuffleKey{scramble(number(row->tid)), row->id()}), row->object);
    }
    std::uint64_t done = 0;
    while (const std::optional<Bytes> record = shuffler->next()) {
        const auto key = metricidx::load<ShuffleKey>(record->data());
        insert(tree, Row::of(key.row, record->subspan(sizeof(ShuffleKey))));
        ++done;
        workspace.report(Phase::Writing, done, rows.count());
    }
}

}  // namespace metricidx::dsacl
