#include "core/index/user_function.hpp"

#include "core/index/sample.hpp"
#include "core/metric/axioms.hpp"

namespace metricidx {
namespace {

// As many as the test of the axioms can use.
constexpr std::size_t kRowsTested = 512;

// Places in each tree where entries are compared with a function that seems unchanged. Every
// connection does that before its first use of the index, so they are few.
constexpr int kPlacesCompared = 2;

bool conclusive(const Verdict& verdict, std::uint64_t rows) {
    return verdict.breach || (verdict.complete && rows >= kLeastRowsTested);
}

// Noise only grows: the rows that showed it may be gone, but bounds that they shaped remain.
void record(const Index& index, const Verdict& verdict, std::uint64_t rows) {
    MetaEdit meta(index.store);
    meta->definition = index.definition;
    meta->noise = std::max(meta->noise, verdict.noise);
    if (conclusive(verdict, rows)) {
        meta->noise_known = 1;
    }
    if (verdict.breach) {
        meta->calibration = {};  // the planner then expects every row to be measured
    }
    meta.commit();
}

Verdict test_on_own_rows(const Index& index) {
    const Sample sample = sample_index(index, kRowsTested, Reservoir::kMostBytes).take(0, 0);
    return test_axioms(index.metric, sample.objects, Strictness::Tolerate);
}

// Throws ErrorCode::Stale if the function disagrees with a few entries, or with any of `all`.
void compare_with_entries(const Index& index, bool all) {
    const auto compare = [&](Generations& generations) {
        Random random;
        for (const Tree& tree : generations.open_all()) {
            for (int place = 0; place < kPlacesCompared; ++place) {
                index.method.sample_rows(tree, random, true, [](Row) {});
            }
            if (all) {
                index.method.visit_rows(tree, true, [](Row) {});
            }
        }
    };
    const Generations readable(index);  // a damaged metapage is no fault of the function's
    try {
        read_generations(index, compare);
    } catch (const Error& error) {
        if (error.code() != ErrorCode::Corrupt) {
            throw;
        }
        throw Error(ErrorCode::Stale,
                    "\"" + index.metric.traits().name +
                        "\" no longer gives the distances that the index holds; REINDEX is needed",
                    std::string("Found: ") + error.what() + ".",
                    "REINDEX the index, or restore the function.");
    }
}

}  // namespace

bool admit_function(const Index& index, std::span<const Buffer> sample, std::uint64_t rows) {
    if (index.metric.traits().built_in) {
        return true;
    }
    if (Meta::read(index.store).noise == kNoPruning) {
        return false;
    }
    const Verdict verdict = test_axioms(index.metric, sample, Strictness::Refuse);
    record(index, verdict, rows);
    if (verdict.breach) {
        warn(*verdict.breach);
    }
    return !verdict.breach;
}

void verify_function(Index& index, bool writable, bool retest) {
    const Meta meta = Meta::read(index.store);
    const bool redefined = meta.definition != index.definition;
    const bool untested = meta.noise_known == 0;
    std::optional<Verdict> verdict;
    if (retest || redefined || (untested && meta.entries() >= kLeastRowsTested)) {
        verdict = test_on_own_rows(index);
    }
    // A replacement must fit the entries within the old function's noise, where that is known.
    Index compared = index;
    if (verdict && (untested || !redefined)) {
        compared.unrecorded_noise = verdict->noise;
    }
    compare_with_entries(compared, redefined);
    if (!verdict) {
        return;
    }
    if (writable) {
        record(index, *verdict, meta.entries());
    } else if (conclusive(*verdict, meta.entries())) {
        index.unrecorded_noise = verdict->noise;
    }
    if (verdict->breach && (retest || meta.noise != kNoPruning)) {
        warn(*verdict->breach);
    } else if (retest && meta.noise == kNoPruning) {
        warn({ErrorCode::NotMetric,
              "\"" + index.metric.traits().name + "\" has been found not to be a metric",
              "The index does not prune.", "If the function has been mended, REINDEX the index."});
    }
}

}  // namespace metricidx
