// Storage that fails, memory that runs out, and pages that are damaged.
#include <gmock/gmock.h>

#include "core/dsacltree/node.hpp"
#include "core/index/stats.hpp"
#include "core/mtree/node.hpp"
#include "table.hpp"

namespace {

long allocations_before_fault = -1;

}  // namespace

void* operator new(std::size_t size) {
    void* const memory = allocations_before_fault >= 0 && allocations_before_fault-- == 0
                             ? nullptr
                             : std::malloc(size);
    return memory != nullptr ? memory : throw std::bad_alloc();
}

void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
    return std::malloc(size);
}

[[gnu::noinline]] void operator delete(void* memory) noexcept {
    std::free(memory);
}

[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/) noexcept {
    std::free(memory);
}

namespace metricidx::test {
namespace {

class EveryMethod : public testing::TestWithParam<Variant> {
protected:
    // Fails the operation at its first step, then at its second and so on, until it gets through.
    // What a failure leaves is also what a crash at that point leaves.
    template <typename ErrorCode>
    static void fail_everywhere(Table& table, long& countdown,
                                const std::function<void()>& operation) {
        for (long step = 0;; ++step) {
            try {
                table.around = [&](bool entering) { countdown = entering ? step : -1; };
                operation();
                return;
            } catch (const ErrorCode&) {
                ASSERT_EQ(table.store.locked(), 0U);
            }
        }
    }

    template <typename ErrorCode>
    static void run_failing_workload(Table& table, long& countdown) {
        for (int round = 0; round < 2; ++round) {
            for (int i = 0; i < 110; ++i) {
                const Table::Key key = table.random_key();
                fail_everywhere<ErrorCode>(table, countdown, [&] { table.insert(key); });
            }
            table.check();
            table.remove_random(0.8);
            fail_everywhere<ErrorCode>(table, countdown, [&] { table.vacuum(); });
            table.check();
            EXPECT_FALSE(Table::Cursor(table).fetch(1000));
        }
        table.around = nullptr;
        table.remove_random(1);
        table.vacuum();
        const IndexStats left = collect_stats(table.index);
        EXPECT_EQ(left.entries + left.leaf_pages + left.inner_pages, 0U);
        EXPECT_LE(left.object_pages, 1U) << "only the model of the last claim may stay";
    }
};

TEST_P(EveryMethod, SurvivesAFailureAtEveryCallToStorage) {
    Table table(space_named("mixed_sizes"), GetParam(), 0);
    run_failing_workload<InjectedFault>(table, table.store.calls_before_fault);
}

TEST_P(EveryMethod, SurvivesAFailureAtEveryAllocation) {
    Table table(space_named("mixed_sizes"), GetParam(), 0);
    run_failing_workload<std::bad_alloc>(table, allocations_before_fault);
}

TEST_P(EveryMethod, ReportsRandomDamageAndNeverCrashes) {
    Table table(space_named("mixed_sizes"), GetParam(), 300);
    int reported = 0;
    for (int round = 0; round < 150; ++round) {
        Buffer damage(12);
        std::ranges::generate(damage, [&] { return table.random.next(); });
        reported += use_damaged(table, damage) ? 1 : 0;
    }
    EXPECT_GT(reported, 30);
}

INSTANTIATE_TEST_SUITE_P(, EveryMethod, testing::ValuesIn(methods()),
                         testing::PrintToStringParamName());

// Breaks one invariant, in the first page that suits.
struct Breach {
    std::size_t method;
    PageKind kind;
    std::optional<bool> inner;
    std::function<void(Byte*)> damage;
    const char* verdict;
};

std::ostream& operator<<(std::ostream& out, const Breach& breach) {
    return out << methods()[breach.method] << ": " << breach.verdict;
}

template <typename T>
auto set(std::size_t offset, T value) {
    return [=](Byte* page) { store(page + offset, value); };
}

// A negative slot counts from the end.
template <typename T>
auto set_payload(int slot, std::size_t offset, T value) {
    return [=](Byte* page) {
        const NodeView node(page, kNoBlock);
        store(node.payload_in(page, (slot + node.count()) % node.count()) + offset, value);
    };
}

auto set_columns(Byte value) {
    return [=](Byte* page) {
        NodeView(page, kNoBlock).scatter(page, 0, Buffer(2 * kMaxSignature, value).data());
    };
}

void repeat_last_entry(Byte* page) {
    const NodeView node(page, kNoBlock);
    std::vector<Entry> entries = node.entries();
    entries[entries.size() - 2] = entries.back();
    NodeView::write(page, node.header(), entries);
}

void add_a_letter(Byte* page) {
    const NodeView node(page, kNoBlock);
    std::vector<Entry> entries = node.entries();
    Buffer longer = copy_of(entries.back().payload().bytes);
    longer.insert(longer.end(), 2, 'e');
    entries.back() = {
        entries.back().tid, {entries.back().columns(), node.header().width}, {longer}};
    NodeView::write(page, node.header(), entries);
}

constexpr std::size_t kExtra = offsetof(NodeHeader, extra);
constexpr std::size_t kLink = mtree::kLinkAt;
constexpr PageKind kNode = PageKind::Node;

const Breach kBreaches[] = {
    {0, PageKind::Meta, {}, set(offsetof(Meta, magic), 1), "wrong magic number"},
    {0, PageKind::Meta, {}, set(offsetof(Meta, method), 'x'), "wrong index method"},
    {0, PageKind::Meta, {}, set(offsetof(Meta, last_id), 0), "generations out of order"},
    {0, PageKind::Nulls, {}, set(2, std::uint16_t{9999}), "malformed list of null keys"},
    {0, PageKind::Objects, {}, set(kPageSize - 9, 12345), "damaged mapping"},
    {0, PageKind::Objects, {}, set(8, 12345), "missing object record"},
    {0, PageKind::Objects, {}, set(20, std::uint16_t{1}), "object record out of bounds"},
    {0, kNode, false, set(0, Byte{77}), "unknown kind of page"},
    {0, kNode, false, set(offsetof(PageHeader, tree), 9), "node of another tree"},
    {0, kNode, false, set(offsetof(NodeHeader, capacity), std::uint16_t{1}),
     "malformed node header"},
    {0, kNode, false, set(kExtra + 8, 1), "key range differs from the parent's"},
    {0, kNode, false, add_a_letter, "signature does not match its object"},
    {0, kNode, false, repeat_last_entry, "row indexed twice"},
    {0, kNode, true, set(0, PageKind::Free), "missing root"},
    {0, kNode, true, set(1, Byte{2}), "node at the wrong level"},
    {0, kNode, true, set(kExtra + 8, 1), "root lacks part of the keys"},
    {0, kNode, true, set_columns(0), "bounding box does not enclose its child"},
    {0, kNode, true, set_payload(2, 0, 0ULL), "keys out of order"},
    {0, kNode, true, set_payload(0, 8, 9999), "link beyond the end of the index"},
    {1, kNode, false, set(kExtra, 1), "node differs from its parent's link"},
    {1, kNode, false, set_payload(0, 0, 99.0), "wrong distance to the routing object"},
    {1, kNode, false, repeat_last_entry, "row indexed twice"},
    {1, kNode, true, set_columns(0), "rings do not enclose a row"},
    {1, kNode, true, set_payload(0, kLink, 0.0), "covering radius does not cover a row"},
    {1, kNode, true, set_payload(0, kLink + offsetof(mtree::Link, level), 7), "malformed link"},
    {2, kNode, false, set_payload(-1, 0, 99.0F), "wrong distance to the centre"},
    {2, kNode, false, set_payload(0, 0, 99.0F), "cluster out of order"},
    {2, kNode, false, set(kExtra + offsetof(dsacl::ClusterHeader, depth), 9),
     "node at the wrong level"},
    {2, kNode, true, set(kExtra, 99.0), "row below a node is within its cluster radius"},
    {2, kNode, true, set(kExtra + offsetof(dsacl::ClusterHeader, clock), 0),
     "timestamps out of order"},
    {2, kNode, true, set_payload(0, 0, 0.0), "covering radius does not cover a row"},
    {2, kNode, true, set_payload(0, offsetof(dsacl::Neighbour, oldest), 999), "row is older"},
    {2, kNode, true, set_payload(0, offsetof(dsacl::Neighbour, block), 0),
     "differs from its parent's link"},
    {2, kNode, true,
     [](Byte* page) {
         const NodeView node(page, kNoBlock);
         std::vector<Entry> entries = node.entries();
         entries[0] = dsacl::make_entry(entries[0].tid,
                                        dsacl::head_of<dsacl::Neighbour>(entries[0].payload()),
                                        {bytes_of('e')});
         entries.resize(8);
         NodeView::write(page, node.header(), entries);
     },
     "row is not under its nearest neighbour"},
};

class EveryInvariant : public testing::TestWithParam<Breach> {};

TEST_P(EveryInvariant, IsNamedWithItsBlockWhenBroken) {
    const Breach& breach = GetParam();
    Table table(space_named("words"), methods()[breach.method], 2500);
    const auto page = std::ranges::find_if(table.store.pages, [&](const PageImage& image) {
        return load<PageHeader>(image.data()).kind == breach.kind &&
               (!breach.inner ||
                table.index.method.describe({image.data(), kNoBlock}).leaf != *breach.inner);
    });
    breach.damage(page->data());
    try {
        check(table.index, [](Tid, std::optional<Bytes>, Bytes) {});
        FAIL() << "the check passed";
    } catch (const Error& error) {
        EXPECT_EQ(error.code(), ErrorCode::Corrupt);
        EXPECT_THAT(error.what(),
                    testing::ContainsRegex(std::string(breach.verdict) + ".* in block [0-9]+$"));
    }
}

INSTANTIATE_TEST_SUITE_P(, EveryInvariant, testing::ValuesIn(kBreaches));

}  // namespace
}  // namespace metricidx::test
