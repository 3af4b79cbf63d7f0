// The similarity join. See README.md in this folder.
#pragma once

#include "core/join/batch.hpp"
#include "core/join/row_file.hpp"

namespace metricidx::join {

// What the host wants to know of an outer row.
enum class Wanted {
    AllPairs,
    AllPairsOrNone,  // and to get back a row that has none, as for a left join
    OnePair,         // as for a semi-join
    OnePairOrNone,   // as for an anti-join
};

struct Pair {
    Bytes inner_tuple;
    bool doubtful;  // otherwise its distance is in range
};

// The host fills a batch of inner rows, and goes through the outer rows. It does both again until
// it has no inner rows left, and then for as long as the join has set some aside. It supplies the
// outer rows the first time, and gets them back later.
class SimilarityJoin {
public:
    // The request's function and the files must outlive it.
    SimilarityJoin(const JoinRequest& request, Wanted wanted, TempFiles& files);

    void begin_batch();

    // Returns whether there is room for more.
    bool add_inner(JoinRow row);

    // Returns false if no outer row need be gone through, now or later.
    bool end_batch(bool last);

    // After the host's last batch. Returns false if no rows have been set aside that are yet to
    // join.
    bool load_batch();

    // For the first batch. The row must last until the next.
    void probe(JoinRow outer);

    // For later ones: the tuple of the next outer row that the host may have to return.
    std::optional<Bytes> probe_again();

    // Of the present outer row. The host says which of them pass its own conditions.
    std::optional<Pair> next_pair();
    void accept_pair();

    // After its last pair: whether it has had none, and can have none later.
    bool is_unmatched() const { return last_batch_ && !matched_; }

    const JoinCounts& counts() const { return counts_; }

private:
    bool wants_one_pair() const {
        return wanted_ == Wanted::OnePair || wanted_ == Wanted::OnePairOrNone;
    }
    bool wants_unmatched() const {
        return wanted_ == Wanted::AllPairsOrNone || wanted_ == Wanted::OnePairOrNone;
    }

    // If rows have groups and are too many for one batch, both sides are parted by group first.
    struct Partition {
        RowFile inner;
        RowFile outer;
    };

    void start_partitions();
    Partition& partition_of(const JoinRow& row) {
        return partitions_[row.group % partitions_.size()];
    }
    void close_batch(bool last);
    JoinRow judged(JoinRow row) const;
    bool count_outer_row();
    void find_candidates(const JoinRow& outer);

    JoinRequest request_;
    Wanted wanted_;
    TempFiles& files_;
    std::optional<double> noise_;
    std::optional<Batch> batch_;
    bool last_batch_ = false;
    std::vector<Partition> partitions_;  // that are yet to be joined
    std::optional<RowFile> inner_rows_;  // of the present partition, unless all have been read
    std::optional<RowFile> outer_rows_;  // if there is more than one batch
    std::vector<bool> matched_rows_;     // for each of those, unless all pairs are wanted
    std::size_t outer_count_ = 0;        // so far in this batch, the present row included
    Probe probe_;
    bool matched_ = false;
    std::vector<PackedRow> candidates_;
    std::vector<PackedRow> doubtful_;
    PollTimer timer_;
    JoinCounts counts_;
};

}  // namespace metricidx::join
