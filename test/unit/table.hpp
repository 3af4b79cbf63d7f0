// A model of a table with an index: rows that a snapshot sees, rows that wait for VACUUM, reused
// TIDs, and answers by brute force.
#pragma once

#include <gtest/gtest.h>

#include <map>

#include "core/index/index_scan.hpp"
#include "memory_store.hpp"
#include "spaces.hpp"

namespace metricidx::test {

struct Variant {
    std::string name;
    std::string method;
    Options options;
    LabelLayout labels;
};

inline std::ostream& operator<<(std::ostream& out, const Variant& variant) {
    return out << variant.name;
}

// Every method with its defaults, and then under each option.
const std::vector<Variant>& methods();
const std::vector<Variant>& variants();

inline constexpr std::size_t kAllRows = 1U << 30U;

class Table {
public:
    using Key = std::optional<Buffer>;

    // Builds the index over this many random rows.
    Table(const Space& space, const Variant& variant, std::size_t rows, std::uint64_t seed = 1);

    // A row whose insertion throws is dead, as after an abort.
    void insert(const Key& key);
    void insert_random(std::size_t count);
    void remove_random(double share);
    void vacuum();  // with a refit, if one is due
    std::uint64_t refit();

    // The index must hold every live row once, with its key.
    void check();

    // A random search, with the rows that are live now as its snapshot.
    class Cursor {
    public:
        // By default it searches the index.
        explicit Cursor(Table& table, std::unique_ptr<Scan> scan = nullptr);

        // The same `request` gives the same search, though not the same guess of its length.
        Cursor(Table& table, std::unique_ptr<Scan> scan, Random request)
            : Cursor(table, std::move(scan), static_cast<Order>(request.below(3)), 2, request) {}

        // Orders all the rows of the index.
        Cursor(Table& table, Order order) : Cursor(table, nullptr, order, 0, table.random) {}
        ~Cursor() { --table_.cursors_; }

        // Compares the next visible rows with brute force. Returns false at the end.
        bool fetch(std::size_t count);

    private:
        Cursor(Table& table, std::unique_ptr<Scan> scan, Order order, std::size_t most_radii,
               Random& request);

        Table& table_;
        std::map<Tid, Key> snapshot_;
        std::unique_ptr<Scan> scan_;
        Order order_;
        double sign_ = 1;                 // of ranks
        std::map<Tid, double> expected_;  // ranks
        std::multiset<double> ranks_;
    };

    Key random_key() { return random_key(random); }
    Key random_key(Random& source) const;

    const Space& space;
    MemoryStore store;
    MemoryWorkspace workspace;
    std::unique_ptr<Metric> metric;
    std::vector<std::unique_ptr<Metric>> scores;  // by which cursors search too
    Index index;
    Random random;
    std::map<Tid, Key> live;
    std::function<void(bool entering)> around;  // called on both sides of an insertion or a VACUUM

private:
    Buffer labels_of(Tid tid) const;
    const Metric& any_function(Random& source) const;
    Tid take_tid();
    void guarded(const std::function<void()>& call) const;

    // Deleted rows stay visible to open cursors. Aborted rows never were.
    std::set<Tid> deleted_;
    std::set<Tid> dead_;
    std::vector<Tid> vacant_;
    std::uint64_t last_tid_ = 0;
    int cursors_ = 0;
};

// Overwrites bytes as `damage` says, six bytes of it for each, uses the index in every way, and
// then restores it. Returns whether that raised an error.
bool use_damaged(Table& table, Bytes damage);

}  // namespace metricidx::test
