#include "core/index/refit.hpp"

#include "core/index/estimate.hpp"
#include "core/index/fit.hpp"

namespace metricidx {
namespace {

// A refit is due once one row in so many is new. Loading a row takes about an eighth of the time
// and the WAL of inserting it, so at worst refits cost as much as the insertions did. Rows that
// have drifted out of a mapping's range are worth one sooner. Trees that are not judged by their
// mappings are rewritten every time, and so seldom.
constexpr std::uint64_t kRowsPerNewRow = 8;
constexpr std::uint64_t kRowsPerDriftedRow = 64;
constexpr std::uint64_t kRowsPerNewRowUnjudged = 3;
constexpr std::uint64_t kFewestNewRows = 256;

// Reading pauses once for this many rows.
constexpr std::uint64_t kRowsPerPause = 256;

void free_unlisted_pages(const Index& index) {
    vacuum(index, [](Tid) { return false; });
    MetaEdit meta(index.store);
    meta->refit.unfinished = 0;
    meta.commit();
}

// Returns the first of two new ids, and voids the claim of any insertion that is still learning.
std::uint32_t claim_two_ids(PageStore& store) {
    MetaEdit meta(store);
    meta->last_id += 2;
    meta->refit.unfinished = 1;
    meta.commit();
    return meta->last_id - 1;
}

// In one change, the merged tree takes the place of those before it that are not kept.
void replace_generations(PageStore& store, const Generation& merged,
                         std::optional<std::uint32_t> kept) {
    MetaEdit meta(store);
    std::vector<Generation> listed{merged};
    std::ranges::copy_if(
        meta->generations(), std::back_inserter(listed),
        [&](const Generation& old) { return old.id == kept || old.id > merged.id; });
    std::ranges::sort(listed, {}, &Generation::id);
    meta->slots = {};
    std::ranges::copy(listed, meta->slots.begin());
    meta->header.count = static_cast<std::uint16_t>(listed.size());
    ++meta->refit.rewrites;
    meta.commit();
}

// Nothing if it had to give way to another process.
std::optional<std::uint64_t> rewrite(const Index& index, const Fit& fit, Workspace& workspace) {
    const std::uint32_t merged_id = claim_two_ids(index.store);
    const std::uint32_t recent_id = merged_id + 1;  // takes the rows that arrive meanwhile
    const std::uint64_t capacity =
        capacity_after(static_cast<std::uint64_t>(fit.sample.rows), fit.sample);
    Generations(index).add_generation(recent_id, fit.model, fit.shape, 0, capacity);
    Generations generations(index);
    std::optional<std::uint32_t> kept = fit.kept;
    if (!generations.meta().has(recent_id)) {
        if (generations.meta().generations().size() < Meta::kMaxGenerations) {
            return std::nullopt;
        }
        kept = generations.meta().generations().back().id;  // and takes them, as the list is full
    }
    Rows rows(workspace, index.labels.size());
    for (const Tree& tree : generations.open_all()) {
        if (tree.id > merged_id || tree.id == kept) {
            continue;
        }
        if (!index.store.wait_for_writers(tree.id)) {
            return std::nullopt;
        }
        index.method.visit_rows(tree, false, [&](Row row) {
            rows.put(row);
            if (rows.count() % kRowsPerPause == 0) {
                index.store.pause();
            }
        });
    }
    if (rows.count() == 0) {
        return 0;
    }
    Generation merged = generations.make_unlisted(merged_id, fit.model);
    merged.entries = rows.count();
    merged.capacity = rows.count() + capacity;
    index.method.load(generations.open(merged).value(), rows, workspace);
    replace_generations(index.store, merged, kept);
    return merged.entries;
}

std::uint64_t review_and_rewrite(const Index& index, Workspace& workspace) {
    Fit fit = judge_fit(index, workspace.memory());
    std::optional<std::uint64_t> moved = 0;
    if (fit.worth_rewriting) {
        moved = rewrite(index, fit, workspace);
        free_unlisted_pages(index);
    }
    if (moved) {
        keep_for_calibration(fit.sample.objects);
        if (Meta::read(index.store).noise != kNoPruning) {
            calibrate(index, fit.sample.objects);
        }
        note_fitted(index.store);
    }
    return moved.value_or(0);
}

}  // namespace

bool refits_by_itself(const Index& index) {
    return index.metric.traits().built_in && index.options.refit == RefitChoice::Auto;
}

std::uint64_t rows_since_fitted(const Meta& meta) {
    std::uint64_t fitted = meta.refit.entries;
    // Version 1.0 built this index, and has added no generation since.
    if (meta.refit.last_id == 0 && meta.last_id == 1) {
        fitted = static_cast<std::uint64_t>(meta.calibration.entries);
    }
    const std::uint64_t arrived = meta.entries() + meta.refit.removed;
    return std::min(arrived - std::min(arrived, fitted), meta.entries());
}

bool refit_is_due(const Index& index) {
    const Meta meta = Meta::read(index.store);
    if (!refits_by_itself(index) || meta.generations().empty()) {
        return false;
    }
    std::uint64_t rows_per_new_row = kRowsPerNewRow;
    if (!index.method.places_by_model()) {
        rows_per_new_row = kRowsPerNewRowUnjudged;
    } else if (meta.generations().back().id > meta.refit.last_id) {
        rows_per_new_row = kRowsPerDriftedRow;
    }
    return meta.refit.unfinished != 0 ||
           rows_since_fitted(meta) >= std::max(meta.entries() / rows_per_new_row, kFewestNewRows);
}

std::uint64_t refit(const Index& index, Workspace& workspace) {
    if (Meta::read(index.store).refit.unfinished != 0) {
        free_unlisted_pages(index);
    }
    try {
        return review_and_rewrite(index, workspace);
    } catch (const Error& error) {
        // Two rows that have no distance must not make every VACUUM fail.
        if (!error.is_about_a_pair()) {
            throw;
        }
        warn({error.code(), "could not refit an index", std::string(error.what()) + "."});
    }
    free_unlisted_pages(index);
    note_fitted(index.store);
    return 0;
}

std::uint64_t refit_for_vacuum(const Index& index, Workspace& workspace) {
    if (Meta::read(index.store).refit.unfinished != 0) {
        free_unlisted_pages(index);
        return 0;
    }
    return refit(index, workspace);
}

void note_fitted(PageStore& store) {
    MetaEdit meta(store);
    meta->refit.entries = meta->entries();
    meta->refit.removed = 0;
    meta->refit.last_id = meta->last_id;
    meta.commit();
}

}  // namespace metricidx
