// bridge.h repeats some of the core's enumerations and constants for C, and the bridge converts
// them by a cast. This file does not compile unless every value is the same on both sides.
#include "bridge/bridge.h"
#include "core/common/error.hpp"
#include "core/common/interval.hpp"
#include "core/dcache/settings.hpp"
#include "core/storage/page_store.hpp"
#include "core/storage/workspace.hpp"

namespace metricidx::bridge {
namespace {

template <typename Core, typename Shim>
constexpr bool same(Core core, Shim shim) {
    return static_cast<int>(core) == static_cast<int>(shim);
}

static_assert(same(ErrorCode::BadValue, MI_ERROR_BAD_VALUE));
static_assert(same(ErrorCode::BadArgument, MI_ERROR_BAD_ARGUMENT));
static_assert(same(ErrorCode::OutOfRange, MI_ERROR_OUT_OF_RANGE));
static_assert(same(ErrorCode::TooLarge, MI_ERROR_TOO_LARGE));
static_assert(same(ErrorCode::NotMetric, MI_ERROR_NOT_METRIC));
static_assert(same(ErrorCode::Stale, MI_ERROR_STALE));
static_assert(same(ErrorCode::Unsupported, MI_ERROR_UNSUPPORTED));
static_assert(same(ErrorCode::WrongShape, MI_ERROR_WRONG_SHAPE));
static_assert(same(ErrorCode::Corrupt, MI_ERROR_CORRUPT));

static_assert(same(dcache::Mode::Auto, MI_CACHE_AUTO));
static_assert(same(dcache::Mode::On, MI_CACHE_ON));
static_assert(same(dcache::Mode::Off, MI_CACHE_OFF));

static_assert(same(dcache::Selection::Recent, MI_SELECT_RECENT));
static_assert(same(dcache::Selection::Internal, MI_SELECT_INTERNAL));

static_assert(same(dcache::Policy::Obsolete, MI_POLICY_OBSOLETE));
static_assert(same(dcache::Policy::ObsoletePercentile, MI_POLICY_OBSOLETE_PERCENTILE));
static_assert(same(dcache::Policy::Lru, MI_POLICY_LRU));
static_assert(same(dcache::Policy::Smallest, MI_POLICY_SMALLEST));

static_assert(same(Comparison::Less, MI_LESS));
static_assert(same(Comparison::LessOrEqual, MI_LESS_OR_EQUAL));
static_assert(same(Comparison::Equal, MI_EQUAL));
static_assert(same(Comparison::GreaterOrEqual, MI_GREATER_OR_EQUAL));
static_assert(same(Comparison::Greater, MI_GREATER));

static_assert(same(Lock::Share, MI_LOCK_SHARE));
static_assert(same(Lock::Exclusive, MI_LOCK_EXCLUSIVE));
static_assert(same(Lock::ExclusiveIfFree, MI_LOCK_EXCLUSIVE_IF_FREE));

static_assert(same(Phase::Learning, MI_PHASE_LEARNING));
static_assert(same(Phase::Mapping, MI_PHASE_MAPPING));
static_assert(same(Phase::Sorting, MI_PHASE_SORTING));
static_assert(same(Phase::Writing, MI_PHASE_WRITING));

static_assert(dcache::kMaxPivots == MI_MAX_CACHE_PIVOTS);
static_assert(kPageSize == MI_PAGE_SIZE);
static_assert(number(kNoBlock) == MI_NO_BLOCK);

}  // namespace
}  // namespace metricidx::bridge
