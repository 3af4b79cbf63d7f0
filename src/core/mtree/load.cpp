// Bulk loading, a level at a time. A level's items are halved again and again by which of two
// distant objects they are nearer to, on disk until a part fits in memory, down to parts that fill
// a node. Each node's routing object is a central one of its items, and is an item of the next.

#include <cassert>

#include "core/mapping/reservoir.hpp"
#include "core/mtree/mtree.hpp"
#include "core/mtree/node.hpp"

namespace metricidx::mtree {
namespace {

// A node's routing object is the most central of a few candidates, as judged on a sample of its
// items. So choosing it costs the same however many items there are.
constexpr std::size_t kCentreCandidates = 8;
constexpr std::size_t kCentreSample = 24;

// The most objects among which the two ends of an axis are sought, for items in memory and on disk.
constexpr std::size_t kAxisSample = 64;
constexpr std::size_t kSpillSample = 256;

// Each level of halving on disk keeps samples, so one gets only this part of the build's memory.
constexpr std::size_t kSpillMemoryDivisor = 64;

// The most that nodes are filled, in percent, which leaves room to insert. An inner node needs
// more, as the split of a child requires room for two of the largest links.
constexpr int kDefaultLeafFill = 90;
constexpr std::size_t kInnerFill = 80;

// Cuts aim at this percentage of a node's capacity, as they fall only between items.
constexpr std::size_t kAimedFill = 96;

// The weight that a node is given at most. Any two items fit, so that each level is smaller.
std::size_t load_capacity(const Tree& tree, unsigned level) {
    const std::size_t fill = level == 0 ? tree.options.fill(kDefaultLeafFill) : kInnerFill;
    return std::max(kNodeRoom * fill / 100, 2 * heaviest(tree, level));
}

// A row or a node. The record is its RowId or its link, its columns, and its object in full.
struct Item {
    Buffer record;
    double key = 0;  // its position on the latest axis
};

// Items on disk, with a sample of their objects.
struct SpillPartition {
    explicit SpillPartition(Workspace& workspace)
        : file(workspace.spool()), sample(workspace.memory() / kSpillMemoryDivisor, kSpillSample) {}

    void put(Bytes head, Bytes object) {
        file->put(head, object);
        sample.offer(object);
        ++count;
        bytes += head.size() + object.size() + 2 * sizeof(Item);
    }

    std::unique_ptr<RecordFile> file;
    Reservoir sample;
    std::uint64_t count = 0;
    std::uint64_t bytes = 0;
};

// Tells how far an object lies towards one end of a set of objects.
class Axis {
public:
    Axis(const Tree& tree, std::span<const Buffer> sample) {
        assert(!sample.empty());
        const auto farthest_from = [&](Query& query) {
            std::pair<double, Bytes> best(-1, {});
            for (const Buffer& object : sample) {
                poll_interrupts();
                const double distance = measure(query, object);
                if (distance > best.first) {
                    best = {distance, object};
                }
            }
            return tree.metric.prepare(best.second);
        };
        from_ = farthest_from(*tree.metric.prepare(sample.front()));
        to_ = farthest_from(*from_);
    }

    double position(Bytes object) {
        poll_interrupts();
        return measure(*from_, object) - measure(*to_, object);
    }

private:
    std::unique_ptr<Query> from_;
    std::unique_ptr<Query> to_;
};

// Writes the nodes of one level, and collects an item for each in `above`.
class LevelLoader {
public:
    LevelLoader(const Tree& tree, Workspace& workspace, unsigned level, std::uint64_t total,
                std::size_t largest_usual)
        : above(workspace),
          tree_(tree),
          workspace_(workspace),
          blank_{&tree, level, {}, {}},
          id_size_(level == 0 ? sizeof(RowId) : sizeof(Link)),
          head_size_(id_size_ + blank_.header().width),
          capacity_(load_capacity(tree, level)),
          total_(total),
          largest_usual_(largest_usual),
          random_(std::uint64_t{tree.id} << 8U | level) {}

    void load(SpillPartition partition) {
        if (partition.bytes <= workspace_.memory() / 2 || partition.count < 4) {
            std::vector<Item> items;
            while (const std::optional<Bytes> record = partition.file->next()) {
                items.push_back({copy_of(*record)});
            }
            load(items);
            return;
        }
        Sample sample = partition.sample.take(0, 0);
        for (Buffer& object : sample.objects) {
            object = to_route_by(object);
        }
        std::optional<Axis> axis;
        std::vector<double> positions;
        if (!sample.objects.empty()) {
            axis.emplace(tree_, sample.objects);
            for (const Buffer& object : sample.objects) {
                positions.push_back(axis->position(object));
            }
            std::ranges::sort(positions);
        }
        const double median = axis ? positions[positions.size() / 2] : 0;
        std::array<SpillPartition, 2> parts{SpillPartition(workspace_), SpillPartition(workspace_)};
        while (const std::optional<Bytes> record = partition.file->next()) {
            const Bytes object = record->subspan(head_size_);
            const double position = axis ? axis->position(object) : 0;
            // Ties even out the parts, and neither may end up with nearly everything.
            const bool lopsided =
                (std::max(parts[0].count, parts[1].count) + 1) * 8 > partition.count * 7;
            const bool to_smaller = position == median || lopsided;
            const bool second = to_smaller ? parts[1].count < parts[0].count : position > median;
            parts[second ? 1 : 0].put(record->first(head_size_), object);
        }
        for (SpillPartition& part : parts) {
            load(std::move(part));
        }
    }

    SpillPartition above;  // stays empty once the root has been written

private:
    Bytes object_of(const Item& item) const { return Bytes(item.record).subspan(head_size_); }

    std::size_t weight_of(const Item& item) const {
        const std::size_t size = object_of(item).size();
        return blank_.weight_for(size > kMaxInline ? sizeof(ObjectRef) : size, size > kMaxInline);
    }

    Buffer to_route_by(Bytes object) const {
        return object.size() > largest_usual_ ? tree_.metric.abridge(object) : copy_of(object);
    }

    // `count` random objects to route by, perhaps with repeats, or all if there are no more.
    std::vector<Buffer> some_objects(std::span<const Item> items, std::size_t count) {
        std::vector<Buffer> objects;
        for (std::size_t i = 0; i < std::min(count, items.size()); ++i) {
            const std::size_t chosen = count < items.size() ? random_.below(items.size()) : i;
            objects.push_back(to_route_by(object_of(items[chosen])));
        }
        return objects;
    }

    void load(std::span<Item> items) {
        std::size_t weight = 0;
        for (const Item& item : items) {
            weight += weight_of(item);
        }
        if (weight <= capacity_) {
            write_node(items);
            return;
        }
        Axis axis(tree_, some_objects(items, std::min(items.size() / 4 + 2, kAxisSample)));
        for (Item& item : items) {
            item.key = axis.position(object_of(item));
        }
        std::ranges::stable_sort(items, {}, &Item::key);
        // Cut so that both parts come to a whole number of nearly full nodes.
        const std::size_t aimed = capacity_ * kAimedFill / 100;
        const std::size_t nodes = std::max<std::size_t>(weight / aimed + 1, 2);
        const std::size_t wanted = weight * (nodes / 2) / nodes;
        std::size_t cut = 1;
        std::size_t sum = weight_of(items[0]);
        while (cut + 1 < items.size() && sum < wanted) {
            sum += weight_of(items[cut]);
            ++cut;
        }
        assert(cut < items.size());
        load(items.first(cut));
        load(items.subspan(cut));
    }

    // The candidate with the least sum of squared distances.
    Buffer central_object(std::span<const Item> items) {
        const std::vector<Buffer> sample = some_objects(items, kCentreSample);
        std::pair<double, Buffer> best(kInfinity, sample.front());
        for (const Buffer& candidate : some_objects(items, kCentreCandidates)) {
            const auto query = tree_.metric.prepare(candidate);
            double sum = 0;
            for (std::size_t i = 0; i < sample.size() && sum < best.first; ++i) {
                poll_interrupts();
                sum += std::pow(measure(*query, sample[i]), 2);
            }
            if (sum < best.first) {
                best = {sum, candidate};
            }
        }
        return best.second;
    }

    Entry entry_of(const Item& item, double distance, RoutingObjects& routing_objects) {
        const Bytes columns = Bytes(item.record).subspan(id_size_, head_size_ - id_size_);
        const Bytes object = object_of(item);
        ObjectRef ref{};
        if (blank_.level == 0) {
            const Row row = Row::of(metricidx::load<RowId>(item.record.data()), object);
            return make_entry(row.tid, columns, distance, nullptr, tree_.place(row, ref));
        }
        const auto link = metricidx::load<Link>(item.record.data());
        return routing_entry(tree_, link, columns, distance, object, routing_objects);
    }

    void write_node(std::span<const Item> items) {
        const bool root = items.size() == total_;
        const Buffer centre = root ? Buffer() : central_object(items);
        const auto query = root ? nullptr : tree_.metric.prepare(centre);
        NodeBuilder node{&tree_, blank_.level, Stamp{random_.next()}, {}};
        RoutingObjects routing_objects(tree_.store);
        for (const Item& item : items) {
            poll_interrupts();
            node.entries.push_back(
                entry_of(item, root ? 0 : measure(*query, object_of(item)), routing_objects));
        }
        const Page page =
            root ? tree_.store.lock(tree_.root, Lock::Exclusive) : tree_.store.allocate();
        Edit edit;
        node.write(edit.overwrite(page));
        edit.commit();
        if (!root) {
            Buffer head = copy_of(bytes_of(node.link(page.block())));
            append(head, node.box().corners());
            above.put(head, centre);
        }
        done_ += items.size();
        workspace_.report(Phase::Writing, done_, total_);
    }

    const Tree& tree_;
    Workspace& workspace_;
    NodeBuilder blank_;      // an empty node of this level
    std::size_t id_size_;    // of a record's RowId or link
    std::size_t head_size_;  // of all that precedes its object
    std::size_t capacity_;
    std::uint64_t total_;
    std::size_t largest_usual_;  // of the rows' objects
    std::uint64_t done_ = 0;
    Random random_;
};

void load_in_bulk(const Tree& tree, Rows& rows, Workspace& workspace) {
    SpillPartition partition(workspace);
    std::array<Byte, sizeof(RowId) + kMaxSignature> head;
    rows.map(tree.metric, tree.mapping(), [&](Row row, Bytes signature) {
        store(head.data(), row.id());
        std::ranges::copy(signature, &head[sizeof(RowId)]);
        partition.put({head.data(), sizeof(RowId) + signature.size()}, row.object);
    });
    const std::size_t largest_usual = largest_usual_size(partition.sample.objects());
    for (unsigned level = 0; partition.count > 0; ++level) {
        LevelLoader loader(tree, workspace, level, partition.count, largest_usual);
        loader.load(std::move(partition));
        partition = std::move(loader.above);
    }
}

}  // namespace

void MTree::load(const Tree& tree, Rows& rows, Workspace& workspace) const {
    if (tree.options.builds_by_insertion()) {
        while (const std::optional<Row> row = rows.next(Phase::Writing)) {
            insert_in_build(tree, *row);
        }
    } else {
        load_in_bulk(tree, rows, workspace);
    }
    if (tree.options.slim_down) {
        slim_down(tree);
    }
}

}  // namespace metricidx::mtree
