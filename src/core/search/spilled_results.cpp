#include "core/search/spilled_results.hpp"

#include <boost/endian/conversion.hpp>
#include <utility>

namespace metricidx {
namespace {

constexpr std::uint64_t kSignBit = std::uint64_t{1} << 63U;

// Bits that sort as the number does.
std::uint64_t sortable(double rank) {
    const auto bits = std::bit_cast<std::uint64_t>(rank);
    return (bits & kSignBit) != 0 ? ~bits : bits | kSignBit;
}

double from_sortable(std::uint64_t bits) {
    return std::bit_cast<double>((bits & kSignBit) != 0 ? bits & ~kSignBit : ~bits);
}

}  // namespace

void SpilledResults::put(double rank, Tid tid) {
    std::array<Byte, 2 * sizeof(std::uint64_t)> record;
    boost::endian::store_big_u64(record.data(), sortable(rank));
    boost::endian::store_big_u64(&record[sizeof(std::uint64_t)], number(tid));
    file_->put(record, {});
}

std::optional<Ranked> SpilledResults::next() {
    while (const std::optional<Bytes> record = file_->next()) {
        const Tid tid{boost::endian::load_big_u64(record->data() + sizeof(std::uint64_t))};
        if (std::exchange(last_, tid) != tid) {
            return Ranked{from_sortable(boost::endian::load_big_u64(record->data())), number(tid)};
        }
    }
    return std::nullopt;
}

}  // namespace metricidx
