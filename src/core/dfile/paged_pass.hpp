// A table as a hierarchy, with the help of the cache. Each page is dealt with in the cheapest of
// three ways:
//
//   replayed  An earlier answer covers the page, which has not changed. Its rows in that answer are
//             offered, and all others wait behind the answer's last distance.
//   bounded   The page has a sketch. Only the rows that this does not rule out are fetched.
//   read      Every row is measured, and the Learner may sketch the page.
#pragma once

#include <deque>

#include "core/dfile/learner.hpp"
#include "core/dfile/row_offers.hpp"
#include "core/dfile/spread_order.hpp"
#include "core/dfile/watched_pages.hpp"
#include "core/search/signature_filter.hpp"

namespace metricidx {

class PagedPass final : public Hierarchy {
public:
    // What the pass works with. All must outlive it.
    struct Parts {
        Request& request;
        TableReader& table;
        ObjectSource& objects;
        WatchedPages& pages;
        Learner& learner;
        const dcache::Replay* replay;  // null if there is none
    };

    explicit PagedPass(const Parts& parts);

    // With fingerprints the metric is slow, and no row is measured before its turn.
    bool prunes_elements() const override {
        return uses_sketches_ && !learner_.format()->fingerprints;
    }

    void expand(std::uint32_t element, Frontier& frontier) override;

private:
    enum Element : std::uint32_t { kWaitingPages, kReplayedPages };
    enum class State : Byte { Waiting, Replayed, Done };

    struct SketchedPage {
        Block block;
        std::shared_ptr<const dcache::PageSketch> sketch;
    };

    struct Tally {
        double pages = 0;
        double rows = 0;
        double survivors = 0;
    };

    void begin_descent(Frontier& frontier);
    void replay(Frontier& frontier);
    void validate_for_replay();
    void begin_round();
    bool is_replayed(Tid tid) const;

    bool bound_some(Frontier& frontier);
    bool find_sketches();
    bool make_filter();
    void bound(const SketchedPage& page, Frontier& frontier);
    void list_survivors(const SketchedPage& page, Frontier& frontier);
    void read_part(const SketchedPage& page, Frontier& frontier);
    void choose_between_fetching_and_reading();

    bool read_some(Frontier& frontier);
    std::optional<Block> next_to_read();
    std::size_t read(Block block, Frontier& frontier);
    std::optional<TableRow> read_row(Block block, Offset offset, Frontier& frontier);

    void end_round(Frontier& frontier);

    Request& request_;
    TableReader& table_;
    WatchedPages& pages_;
    Learner& learner_;
    const dcache::Replay* replay_;
    RowOffers offers_;
    bool uses_sketches_;
    std::optional<SignatureFilter> filter_;  // made for the first sketch, as it may measure pivots

    // Of the descent.
    std::vector<State> states_;       // of the tracked pages
    std::vector<Tid> replayed_rows_;  // sorted
    std::uint32_t next_untracked_ = 0;

    // Of the round, which deals with all waiting pages.
    SpreadOrder order_{0, false};
    std::deque<SketchedPage> validated_;
    std::uint32_t next_tracked_ = 0;

    std::vector<Evaluated> survivors_;  // of the present page
    std::vector<Offset> unmapped_;
    bool reading_survivors_;  // from their page at once, instead of fetching them in their turn
    Tally lately_;
    Tally in_all_;
    bool cold_ = true;  // whether this is the first round, and the cache has not helped
    double reading_time_ = 0;
};

}  // namespace metricidx
