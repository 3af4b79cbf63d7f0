// What one search adds to a table's sketch from the rows that it reads anyway: first a format,
// which it chooses from a sample, and in later searches the sketches of pages, as fast as the Pace
// allows.
//
// It sees only rows that the search may see.
#pragma once

#include "core/common/stopwatch.hpp"
#include "core/dcache/table_sketch.hpp"
#include "core/dfile/table_reader.hpp"
#include "core/mapping/reservoir.hpp"

namespace metricidx {

class Learner {
public:
    // Only objects of this shape are learned.
    Learner(const Metric& metric, std::uint32_t shape, dcache::TableSketch& sketch,
            std::uint32_t pages);

    // The sketch's format when the search began. Null if it had none.
    const dcache::SketchFormat* format() const { return format_; }

    // These three go around the reading of a page. `earlier` is the sketch of that version, if the
    // rows that will be read are its unmapped ones.
    void begin_page(Block block, const TablePages::Opened& page,
                    std::shared_ptr<const dcache::PageSketch> earlier);
    void note_row(const TableRow& row);
    void end_page();

    // The search has read every page, with no help from sketches or a replay, in this time.
    void note_cold_pass(double nanoseconds);

private:
    void sketch_row(const TableRow& row);
    void choose_format(double nanoseconds);

    const Metric& metric_;
    std::uint32_t shape_;
    dcache::TableSketch& sketch_;
    std::uint32_t pages_;
    bool eager_;  // Mode::On, which waits for no sign that the cache will pay
    const dcache::SketchFormat* format_;
    bool has_learned_ = false;

    std::optional<Reservoir> reservoir_;
    double rows_sampled_ = 0;

    // Of the present page.
    bool sketching_ = false;
    Block block_{};
    TablePages::Opened page_{};
    std::shared_ptr<const dcache::PageSketch> earlier_;
    std::optional<dcache::PageSketch::Builder> builder_;  // from the first row that is learned
    Stopwatch stopwatch_;
};

}  // namespace metricidx
