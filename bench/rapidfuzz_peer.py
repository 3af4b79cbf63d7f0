"""rapidfuzz_peer.py SCORE ROWS QUERIES VALUES

Does what score_loop.cpp does, with rapidfuzz on one thread. It prints a second time too: that of one
call for all the queries, in which several share a vector register."""

import sys
import time
from pathlib import Path

import numpy as np
from rapidfuzz import distance, process

SCORERS = {
    "levenshtein": distance.Levenshtein.distance,
    "damerau": distance.DamerauLevenshtein.distance,
    "osa": distance.OSA.distance,
    "levenshtein_similarity": distance.Levenshtein.normalized_similarity,
    "ratio": distance.Indel.normalized_similarity,
    "jaro_winkler": distance.JaroWinkler.similarity,
}


def main() -> None:
    scorer = SCORERS[sys.argv[1]]
    rows, queries = (Path(path).read_text(encoding="utf-8").splitlines() for path in sys.argv[2:4])
    start = time.perf_counter_ns()
    values = [process.cdist([query], rows, scorer=scorer, dtype=np.float64, workers=1) for query in queries]
    middle = time.perf_counter_ns()
    process.cdist(queries, rows, scorer=scorer, dtype=np.float64, workers=1)
    end = time.perf_counter_ns()
    np.vstack(values).tofile(sys.argv[4])
    pairs = len(rows) * len(queries)
    print((middle - start) / pairs, (end - middle) / pairs)


if __name__ == "__main__":
    main()
