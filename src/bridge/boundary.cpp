#include "bridge/boundary.hpp"

#include "core/dcache/cache.hpp"
#include "core/metric/kernels.hpp"

using namespace metricidx;

namespace {

MiError last_error;

template <std::size_t Size>
void copy_text(char (&to)[Size], std::string_view text) {
    to[text.copy(to, Size - 1)] = '\0';
}

MiError make_error(MiErrorCode code, std::string_view message, std::string_view detail = {},
                   std::string_view hint = {}) {
    MiError error{code};
    copy_text(error.message, message);
    copy_text(error.detail, detail);
    copy_text(error.hint, hint);
    return error;
}

MiError make_error(const Error& error) {
    return make_error(static_cast<MiErrorCode>(error.code()), error.what(), error.detail(),
                      error.hint());
}

}  // namespace

void bridge::note_exception() noexcept {
    host_failed = false;
    try {
        throw;
    } catch (const HostError&) {
        last_error = make_error(MI_ERROR_HOST, {});
    } catch (const Error& error) {
        last_error = make_error(error);
    } catch (const std::bad_alloc&) {
        last_error = make_error(MI_ERROR_NO_MEMORY, "out of memory");
    } catch (const std::exception& error) {
        last_error = make_error(MI_ERROR_INTERNAL, error.what());
    } catch (...) {
        last_error = make_error(MI_ERROR_INTERNAL, "unknown exception");
    }
}

void mi_initialize() noexcept {
    interrupt_hook = [] { bridge::host(mi_host_check_interrupts()); };
    warning_hook = [](const Error& problem) {
        const MiError warning = make_error(problem);
        bridge::host(mi_host_warn(&warning));
    };
}

const MiError* mi_error() noexcept {
    return &last_error;
}

MiCounters mi_counters() noexcept {
    const dcache::BytesUsed bytes = dcache::bytes_used();
    return {.distances = counters.distances,
            .pages = counters.pages,
            .dcache_hits = counters.dcache_hits,
            .dcache_pruned = counters.dcache_pruned,
            .index_replays = counters.index_replays,
            .pages_read = counters.pages_read,
            .pages_bounded = counters.pages_bounded,
            .pages_replayed = counters.pages_replayed,
            .pages_learned = counters.pages_learned,
            .pivot_bytes = bytes.pivots,
            .sketch_bytes = bytes.sketches,
            .replay_bytes = bytes.replays};
}

void mi_counters_reset() noexcept {
    counters = {};
}

const char* mi_simd_target() noexcept {
    return simd_target();
}

void mi_simd_allow_avx512(bool allowed) noexcept {
    allow_avx512(allowed);
}

void mi_free(void* handle) noexcept {
    delete static_cast<bridge::Handle*>(handle);
}

void mi_cache_configure(const MiCacheSettings* settings) noexcept {
    dcache::configure({.mode = static_cast<dcache::Mode>(settings->mode),
                       .size = static_cast<std::size_t>(settings->kilobytes) * 1024,
                       .pivots = static_cast<std::size_t>(settings->pivots),
                       .selection = static_cast<dcache::Selection>(settings->selection),
                       .policy = static_cast<dcache::Policy>(settings->policy),
                       .percentile = settings->percentile,
                       .user = settings->user,
                       .epoch = settings->epoch});
}

void mi_cache_reset() noexcept {
    dcache::reset();
}
