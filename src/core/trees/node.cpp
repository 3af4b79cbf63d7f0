#include "core/trees/node.hpp"

#include <xxhash.h>

namespace metricidx::trees {
namespace {

// The first shell widens a range by this share of the spread, and each further one by four times as
// much. Sorted input then fills ever larger children side by side, and does not make a list.
constexpr double kFirstWidening = 0.25;
constexpr double kShellGrowth = 4;
constexpr std::uint16_t kShells = 20;

// A node has to fit in a page. Once it has so many children, it adds one more for each region only.
constexpr std::size_t kMostShelledChildren = 48;

// A region with more than this share of the rows is dealt out by a hash. Where all distances are
// alike, each split would otherwise take off only the pivots.
constexpr double kCrowdedShare = 0.95;
constexpr std::uint32_t kTwins = 4;

bool any_missing(std::span<const double> distances) {
    return std::ranges::any_of(distances, [](double distance) { return std::isnan(distance); });
}

// Lemma 4.2: to any object whose distance to the pivot is in the range.
double bound_by_range(const Triangle& triangle, double distance, Interval range) {
    return range.contains(distance)
               ? 0
               : triangle.via(distance, std::clamp(distance, range.min, range.max)).min;
}

}  // namespace

double distance_or_none(Query& query, Bytes object, double cutoff) {
    try {
        return measure(query, object, cutoff);
    } catch (const Error& error) {
        if (error.code() != ErrorCode::WrongShape && !error.is_about_a_pair()) {
            throw;
        }
        return kNoDistance;
    }
}

Node::Node(Layout layout, std::span<const std::vector<double>> rows) : layout_(std::move(layout)) {
    const std::size_t pivots = layout_.pivot_count();
    ranges_.assign(range_index(region_count() - 1, pivots - 1) + 1, {kInfinity, 0});
    std::vector<std::size_t> sizes(region_count());
    for (const std::vector<double>& distances : rows) {
        if (any_missing(distances)) {
            continue;
        }
        const std::uint16_t region = region_of(distances);
        if (static_cast<double>(++sizes[region]) >
            kCrowdedShare * static_cast<double>(rows.size())) {
            crowded_ = region;
        }
        spread_ = std::max(spread_, distances.front());
        for (std::size_t pivot = 0; pivot < pivots; ++pivot) {
            Interval& range = ranges_[range_index(region, pivot)];
            range = {std::min(range.min, distances[pivot]), std::max(range.max, distances[pivot])};
        }
    }
    std::ranges::replace_if(ranges_, &Interval::empty, Interval{0, 0});
}

Node Node::load(Bytes bytes) {
    Reader reader(bytes);
    Node node;
    node.layout_.inherits = reader.get<Byte>() != 0;
    node.layout_.ranges = reader.get<Ranges>();
    node.layout_.pivots.resize(reader.get<Byte>());
    node.layout_.cuts.resize(reader.get<Byte>());
    for (Buffer& pivot : node.layout_.pivots) {
        pivot = reader.get_array<Byte>();
    }
    for (std::vector<double>& cuts : node.layout_.cuts) {
        cuts = reader.get_array<double>();
    }
    node.ranges_ = reader.get_array<Interval>();
    node.spread_ = reader.get<double>();
    node.crowded_ = reader.get<std::uint16_t>();
    const std::size_t pivots = node.layout_.pivot_count();
    Reader::require(
        pivots > 0 && (node.layout_.cuts.empty() || node.layout_.cuts.size() == pivots) &&
        node.ranges_.size() == node.range_index(node.region_count() - 1, pivots - 1) + 1);
    return node;
}

Buffer Node::save() const {
    Writer writer;
    writer.put(static_cast<Byte>(layout_.inherits));
    writer.put(layout_.ranges);
    writer.put(static_cast<Byte>(layout_.pivots.size()));
    writer.put(static_cast<Byte>(layout_.cuts.size()));
    for (const Buffer& pivot : layout_.pivots) {
        writer.put_array(pivot);
    }
    for (const std::vector<double>& cuts : layout_.cuts) {
        writer.put_array(cuts);
    }
    writer.put_array(ranges_);
    writer.put(spread_);
    writer.put(crowded_);
    return writer.bytes();
}

std::vector<double> Node::distances(const Layout& layout, Query& query, double inherited) {
    std::vector<double> found;
    if (layout.inherits) {
        found.push_back(inherited);
    }
    for (const Buffer& pivot : layout.pivots) {
        found.push_back(distance_or_none(query, pivot));
    }
    return found;
}

std::size_t Node::region_count() const {
    std::size_t count = layout_.cuts.empty() ? layout_.pivot_count() : 1;
    for (const std::vector<double>& cuts : layout_.cuts) {
        count *= cuts.size() + 1;
    }
    return count;
}

// A ring reaches from beyond one cut up to the next, which it includes.
std::uint16_t Node::region_of(std::span<const double> distances) const {
    if (layout_.cuts.empty()) {
        return static_cast<std::uint16_t>(std::ranges::min_element(distances) - distances.begin());
    }
    std::size_t region = 0;
    for (std::size_t pivot = distances.size(); pivot-- > 0;) {
        const std::vector<double>& cuts = layout_.cuts[pivot];
        region = region * (cuts.size() + 1) +
                 (std::ranges::lower_bound(cuts, distances[pivot]) - cuts.begin());
    }
    return static_cast<std::uint16_t>(region);
}

bool Node::is_recorded(std::size_t region, std::size_t pivot) const {
    return layout_.ranges != Ranges::OwnPivot || region == pivot;
}

std::size_t Node::range_index(std::size_t region, std::size_t pivot) const {
    return (layout_.ranges == Ranges::OfAllRows ? 0 : region) * layout_.pivot_count() + pivot;
}

Interval Node::range_in(std::size_t region, std::size_t pivot, std::uint16_t shell) const {
    if (shell == Cell::kAnyShell || !is_recorded(region, pivot)) {
        return {0, kInfinity};
    }
    const Interval range = ranges_[range_index(region, pivot)];
    const double widening =
        shell == 0 ? 0 : spread_ * kFirstWidening * std::pow(kShellGrowth, shell - 1);
    return {std::max(range.min - widening, 0.0), range.max + widening};
}

Cell Node::cell_for(Bytes object, std::span<const double> distances,
                    std::span<const Cell> children) const {
    if (any_missing(distances)) {
        return {Cell::kApart, Cell::kAnyShell, 0};
    }
    Cell cell{region_of(distances), 0, 0};
    for (std::size_t pivot = 0; pivot < distances.size(); ++pivot) {
        while (!range_in(cell.region, pivot, cell.shell).contains(distances[pivot])) {
            cell.shell = cell.shell < kShells ? cell.shell + 1 : Cell::kAnyShell;
        }
    }
    if (cell.region == crowded_ && cell.shell == 0) {
        // Seeded by the node, as the rows that meet again below have one value of any fixed hash.
        const Bytes seed = layout_.pivots.back();
        const std::uint64_t hash = XXH3_64bits_withSeed(object.data(), object.size(),
                                                        XXH3_64bits(seed.data(), seed.size()));
        cell.twin = hash % kTwins;
    }
    if (children.size() >= kMostShelledChildren && std::ranges::count(children, cell) == 0) {
        return {cell.region, Cell::kAnyShell, 0};
    }
    return cell;
}

double Node::passed_down(Cell cell, std::span<const double> distances) const {
    if (cell.region == Cell::kApart) {
        return kNoDistance;
    }
    Reader::require(cell.region < region_count());
    return layout_.cuts.empty() ? distances[cell.region] : distances.back();
}

double Node::bound_by_rings(const Traits& traits, std::size_t region,
                            std::span<const double> distances) const {
    double least = 0;
    for (std::size_t pivot = 0; pivot < distances.size(); ++pivot) {
        const std::vector<double>& cuts = layout_.cuts[pivot];
        const std::size_t ring = region % (cuts.size() + 1);
        region /= cuts.size() + 1;
        const Interval range{ring == 0 ? 0 : cuts[ring - 1] + (traits.integral ? 1 : 0),
                             ring == cuts.size() ? kInfinity : cuts[ring]};
        least = std::max(least, bound_by_range(Triangle(traits), distances[pivot], range));
    }
    return least;
}

// The rows of a shell are within its ranges, and beyond at least one of the shell inside it.
double Node::bound_by_shell(const Triangle& triangle, Cell cell,
                            std::span<const double> distances) const {
    const bool hollow = cell.shell != 0 && cell.shell != Cell::kAnyShell;
    double to_enter = 0;
    double to_leave = hollow ? kInfinity : 0;
    for (std::size_t pivot = 0; pivot < distances.size(); ++pivot) {
        const double distance = distances[pivot];
        to_enter = std::max(
            to_enter, bound_by_range(triangle, distance, range_in(cell.region, pivot, cell.shell)));
        if (hollow && is_recorded(cell.region, pivot)) {
            const Interval inside = range_in(cell.region, pivot, cell.shell - 1);
            to_leave =
                std::min(to_leave, bound_by_range(triangle, distance, {inside.max, kInfinity}));
            if (inside.min > 0) {
                to_leave = std::min(to_leave, bound_by_range(triangle, distance, {0, inside.min}));
            }
        }
    }
    return std::max(to_enter, to_leave);
}

double Node::bound(const Traits& traits, Cell cell, std::span<const double> distances) const {
    if (cell.region == Cell::kApart || any_missing(distances)) {
        return 0;
    }
    Reader::require(cell.region < region_count());
    const Triangle triangle(traits);
    const double by_shell = bound_by_shell(triangle, cell, distances);
    if (!layout_.cuts.empty()) {
        return std::max(by_shell, bound_by_rings(traits, cell.region, distances));
    }
    // Lemma 4.4. Its allowance for rounding needs the farthest that a row can be from its pivot.
    const double radius = range_in(cell.region, cell.region, cell.shell).max;
    return std::max(by_shell,
                    triangle.bisector(distances[cell.region], std::ranges::min(distances), radius));
}

}  // namespace metricidx::trees
