"""Every pair of rows within a radius, once, counted."""

from dataclasses import dataclass

from bench.datasets import DATASETS, TENFOLD, Dataset
from bench.report import number, seconds, table, times
from bench.session import Session, progress

NODE = "Similarity Join"
NESTED_LOOP = {"metricidx.enable_join": "off", "metricidx.dcache": "off"}

# The nested loop is run for one outer row in so many, and its time scaled up.
ROWS_PER_SAMPLED = 500

# Words within one edit have a deletion in common, or one is a deletion of the other.
BY_DELETIONS = """
    WITH deletions AS MATERIALIZED (
        SELECT DISTINCT id, v, overlay(v PLACING '' FROM place FOR 1) AS rest
        FROM paired, generate_series(1, length(v) + 1) place)
    SELECT count(*) FROM (SELECT DISTINCT a.id, b.id FROM deletions a JOIN deletions b USING (rest)
                          WHERE a.id < b.id AND levenshtein_less_equal(a.v, b.v, 1) <= 1) s"""


@dataclass
class Timed:
    seconds: float
    pairs: int


def count_pairs(session: Session, statement: str, node: str, settings: dict[str, str]) -> Timed:
    with session.settings(settings):
        run = session.run([statement], node)
    return Timed(run.mean, run.answers[0][0])


def pairs_within(radius: float, only: str = "true") -> str:
    return (f"SELECT count(*) FROM paired a JOIN paired b ON a.v <~> b.v <= {radius} AND a.id < b.id "
            f"WHERE {only}")


def load_with_ids(session: Session, dataset: Dataset) -> None:
    """In random order, so that an id tells nothing about a value."""
    session.load(dataset)
    session.execute("DROP TABLE IF EXISTS paired; SELECT setseed(0); CREATE TABLE paired AS "
                    f"SELECT (row_number() OVER (ORDER BY random()))::int id, v FROM {dataset.name}")
    session.execute("VACUUM (ANALYZE, FREEZE) paired")
    session.index("paired", "spbtree")


def nested_loop_seconds(session: Session, radius: float, every: int, settings: dict[str, str]) -> float:
    """Also checks the join's answer for the rows of the sample."""
    statement = pairs_within(radius, f"a.id % {every} = 0")
    loop = count_pairs(session, statement, "paired_index", NESTED_LOOP)
    joined = count_pairs(session, statement, NODE, settings | {"enable_nestloop": "off"})
    if joined.pairs != loop.pairs:
        raise SystemExit(f"the join found {joined.pairs} pairs instead of {loop.pairs}")
    return loop.seconds * every


def measure(session: Session, name: str, radius: float, every: int, work_mem: str) -> list[str]:
    progress(f"{name}, radius {radius}")
    settings = {"work_mem": work_mem}
    loop = nested_loop_seconds(session, radius, every, settings)
    one = count_pairs(session, pairs_within(radius), NODE, settings)
    two = count_pairs(session, pairs_within(radius), "Parallel Custom Scan",
                      settings | {"max_parallel_workers_per_gather": "1"})
    if one.pairs != two.pairs:
        raise SystemExit(f"two cores found {two.pairs} pairs instead of {one.pairs}")
    if (name, radius) == ("words", 1):
        peer = count_pairs(session, BY_DELETIONS, "", settings | NESTED_LOOP)
        if peer.pairs != one.pairs:
            raise SystemExit(f"the join found {one.pairs} pairs, and deletions {peer.pairs}")
        table("joins_peer", ["Join", "Deletions in plain SQL", "Speed-up"],
              [[seconds(one.seconds), seconds(peer.seconds), times(peer.seconds / one.seconds)]])
    return [name, str(radius), work_mem, number(one.pairs), seconds(one.seconds), seconds(two.seconds),
            seconds(loop), times(loop / one.seconds)]


HEADER = ["Data", "Radius", "`work_mem`", "Pairs", "One core", "Two cores", "Nested loop", "Speed-up"]


def joins(session: Session, _: list[str]) -> None:
    rows = []
    for name, radii in (("words", (1, 2)), ("hashes", (4,))):
        load_with_ids(session, DATASETS[name])
        rows += [measure(session, name, radius, ROWS_PER_SAMPLED, "4MB") for radius in radii]
    session.execute("DROP TABLE paired")
    table("joins", HEADER, rows)


def tenfold_joins(session: Session, _: list[str]) -> None:
    """The radii keep the pairs in proportion to the rows."""
    rows = []
    for name, radius in (("words", 1), ("hashes", 2)):
        load_with_ids(session, TENFOLD[name])
        rows.append(measure(session, f"{name} × 10", radius, 10 * ROWS_PER_SAMPLED, "256MB"))
    session.execute("DROP TABLE paired")
    table("tenfold_joins", HEADER, rows)
