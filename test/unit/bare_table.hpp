// A table with no index, and its searches by a D-file.
#pragma once

#include "core/dfile/dfile.hpp"
#include "memory_heap.hpp"

namespace metricidx::test {

using dcache::Policy;
using dcache::Selection;

// Switches the cache on for its lifetime.
class CacheOn {
public:
    explicit CacheOn(std::size_t bytes, Selection selection = Selection::Recent,
                     Policy policy = Policy::Obsolete)
        : bytes_(bytes) {
        dcache::configure({dcache::Mode::On, bytes, 12, selection, policy});
        counters = {};
    }

    CacheOn(const CacheOn&) = delete;
    CacheOn& operator=(const CacheOn&) = delete;

    ~CacheOn() {
        EXPECT_LE(dcache::bytes_used().total(), bytes_);
        dcache::configure({});
        dcache::reset();
        EXPECT_EQ(dcache::bytes_used().total(), 0U);
    }

private:
    std::size_t bytes_;
};

// A table with no index. `table.live` is the snapshot of the next search.
struct BareTable {
    BareTable(const Space& space, const Variant& variant, std::size_t rows)
        : table(space, variant, 0) {
        insert(rows);
    }

    void insert(std::size_t count) {
        while (count-- > 0) {
            const Table::Key key = table.random_key();
            table.live[heap.add(key)] = key;
        }
    }

    // Hides some rows and shows some hidden ones again, with no change to any page.
    void change_visibility(double share) {
        for (const auto& [tid, key] : heap.stored()) {
            if (table.live.contains(tid) && table.random.unit() < share) {
                table.live.erase(tid);
            } else if (table.random.below(3) == 0) {
                table.live[tid] = key;
            }
        }
    }

    Table table;
    MemoryHeap heap;
};

struct BareSearch {
    BareSearch(BareTable& bare, std::uint64_t request, bool by_pages = true)
        : reader(bare.heap, bare.table.live, by_pages),
          cursor(bare.table, std::make_unique<DFile>(*bare.table.metric, reader), Random(request)) {
    }

    MemoryHeap::Reader reader;
    Table::Cursor cursor;
};

}  // namespace metricidx::test
