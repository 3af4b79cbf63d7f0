"""Runs benchmark suites against the server that the PG* environment variables name."""

import argparse

from bench import cache, cliffs, filters, joins, methods, pivots, planner, scale, targets, text, vectors
from bench.datasets import DATASETS
from bench.session import Session

SUITES = {
    "queries": targets.queries, "writes": targets.writes,
    "scores": text.scores, "trigrams": text.trigrams, "rapidfuzz": text.rapidfuzz,
    "vectors": vectors.vectors, "filters": filters.filters,
    "methods": methods.compare, "mtree": methods.mtree, "dsacltree": methods.dsacltree,
    "side_by_side": methods.side_by_side, "paper": methods.paper, "churn": methods.churn,
    "joins": joins.joins, "tenfold_joins": joins.tenfold_joins,
    "growth": cliffs.growth, "stalls": cliffs.stalls, "builds": cliffs.builds,
    "dfile": cache.dfile, "replays": cache.replays, "dcache": pivots.beside_indexes,
    "policies": pivots.policies,
    "estimates": planner.estimates, "choices": planner.choices, "epsilon": planner.epsilon,
    "parallel": scale.parallel, "simd": scale.simd, "clients": scale.clients, "shards": scale.shards,
    "buffers": scale.buffers, "rows": scale.rows, "tenfold": scale.tenfold,
    "kernels": targets.kernels,
}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="bench/run", description="Measures metricidx and checks every answer against a scan. "
        "Tables and plots are saved in bench/out.")
    parser.add_argument("suites", nargs="*", metavar="SUITE",
                        help=f"any of {', '.join(SUITES)}; the default is all")
    parser.add_argument("--data", nargs="+", choices=list(DATASETS), default=list(DATASETS),
                        help="the data sets, for suites that take several")
    parser.add_argument("--seed", type=int, default=1, help="chooses the queries")
    parser.add_argument("--quick", action="store_true", help="run a fifth of the queries")
    arguments = parser.parse_args()
    for name in set(arguments.suites) - set(SUITES):
        parser.error(f"there is no suite {name}")
    session = Session(arguments.seed, arguments.quick)
    for name in arguments.suites or SUITES:
        SUITES[name](session, arguments.data)


if __name__ == "__main__":
    main()
