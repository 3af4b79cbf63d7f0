"""The default index beside what people use today."""

import os
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter

from bench.datasets import CACHE, DATASETS, Dataset, literal
from bench.report import bars, megabytes, ms, number, table, times
from bench.session import Run, Session, nearest, progress, within

Peer = Callable[[Session, Dataset, list[str]], Run]


def scan_with(template: str) -> Peer:
    return lambda session, _, queries: session.scan(
        [template.format(q=literal(query)) for query in queries])


def own_scan(session: Session, dataset: Dataset, queries: list[str]) -> Run:
    return session.scan(nearest(dataset, queries))


def cube_gist(session: Session, dataset: Dataset, queries: list[str]) -> Run:
    cubes = f"{dataset.name}_cubes"
    if not session.exists(cubes):
        session.execute(f"CREATE TABLE {cubes} AS SELECT cube(v::float8[]) v FROM {dataset.name}")
        session.execute(f"VACUUM (ANALYZE, FREEZE) {cubes}")
        session.index(cubes, "gist")
    session.execute(f"SELECT pg_prewarm('{cubes}'), pg_prewarm('{cubes}_index')")
    return session.run([f"SELECT v <-> cube({literal(query)}::real[]::float8[]) FROM {cubes} "
                        "ORDER BY 1 LIMIT 10" for query in queries], "_index")


def edlib(_: Session, dataset: Dataset, queries: list[str]) -> Run:
    path = CACHE / "edlib.queries"
    path.write_text("\n".join(queries) + "\n", encoding="utf-8")
    output = subprocess.check_output(["build/release/edlib_peer", dataset.rows_file(), path])
    lines = [[float(field) for field in line.split()] for line in output.splitlines()]
    return Run([line[0] for line in lines], [line[1:] for line in lines])


@dataclass(frozen=True)
class Work:
    dataset: str
    radius: int | None  # otherwise the 10 nearest
    peer_name: str
    peer: Peer
    target: int | None


BITS = "bit_count((v # {q}::bigint)::bit(64))"
WORKS = (
    Work("words", None, "`levenshtein` scan",
         scan_with("SELECT levenshtein(v, {q}) FROM words ORDER BY 1 LIMIT 10"), 200),
    Work("words", 1, "`levenshtein_less_equal` scan",
         scan_with("SELECT v FROM words WHERE levenshtein_less_equal(v, {q}, 1) <= 1"), 150),
    Work("words", 2, "`levenshtein_less_equal` scan",
         scan_with("SELECT v FROM words WHERE levenshtein_less_equal(v, {q}, 2) <= 2"), 100),
    Work("hashes", None, "`bit_count` scan",
         scan_with(f"SELECT {BITS} FROM hashes ORDER BY 1 LIMIT 10"), 60),
    Work("hashes", 4, "`bit_count` scan",
         scan_with(f"SELECT v::text FROM hashes WHERE {BITS} <= 4"), 100),
    Work("histograms", None, "cube with GiST", cube_gist, 20),
    Work("synthetic", None, "cube with GiST", cube_gist, 30),
    Work("images", None, "scan with our operator", own_scan, 50),
    Work("dna", None, "edlib in memory", edlib, 3),
    Work("proteins", None, "edlib in memory", edlib, 3),
    Work("polygons", None, "scan with our operator", own_scan, None),
    Work("clouds", None, "scan with our operator", own_scan, None),
)


def verdict(met: bool, target: str) -> str:
    return target if met else f"{target}, missed"


def queries(session: Session, names: list[str]) -> None:
    rows = []
    pairs = {}
    for dataset in map(DATASETS.__getitem__, names):
        session.load(dataset)
        session.index(dataset.name, "spbtree", dataset.opclass)
        centres = session.queries(dataset)
        for work in (work for work in WORKS if work.dataset == dataset.name):
            label = f"{dataset.name}, " + (f"radius {work.radius}" if work.radius else "10 nearest")
            progress(label)
            statements = within(dataset, centres, work.radius) if work.radius else nearest(dataset, centres)
            # A pass can be over in a tenth of a second, so one alone is at the mercy of the machine.
            passes = [session.checked(statements), session.checked(statements)]
            theirs = work.peer(session, dataset, centres)
            ours = sorted([*passes, session.checked(statements)], key=lambda run: run.mean)[1]
            ours.require_answers(theirs, tolerance=1e-9)
            ratio = theirs.mean / ours.mean
            pairs[label] = (ours.mean, theirs.mean, work.peer_name.replace("`", ""))
            rows.append([label, ms(ours.mean), ms(ours.percentile(50)), ms(ours.percentile(99)),
                         number(ours.distances), number(ours.pages), work.peer_name,
                         ms(theirs.mean), times(ratio),
                         verdict(ratio >= work.target, times(work.target)) if work.target else ""])
    table("queries", ["Work", "Mean", "Median", "99th", "Distances", "Pages", "Peer", "Peer's mean",
                      "Speed-up", "Target"], rows)
    bars("queries", pairs)


def insert_words(session: Session, index: str) -> tuple[float, float]:
    """Seconds, and WAL bytes a row, for 200,000 words in random order into an empty table."""
    session.execute("CREATE TABLE shuffled AS SELECT v FROM words ORDER BY md5(v) LIMIT 200000")
    session.execute(f"CREATE TABLE growing (v text); CREATE INDEX ON growing USING {index}")
    start = session.value("SELECT pg_current_wal_insert_lsn()")
    seconds = session.execute("INSERT INTO growing SELECT v FROM shuffled")
    written = session.value(f"SELECT pg_current_wal_insert_lsn() - '{start}'")
    session.execute("DROP TABLE growing, shuffled")
    return seconds, float(written) / 200_000


def writes(session: Session, _: list[str]) -> None:
    session.load(DATASETS["words"])
    # Both sides take turns, and each counts by its median.
    builds = [[session.index("words", method) for method in ("btree", "spbtree")] for _ in range(5)]
    btree, ours = (sorted(side, key=attrgetter("seconds"))[2] for side in zip(*builds))
    inserts = [[insert_words(session, index) for index in ("gist (v gist_trgm_ops)", "spbtree (v)")]
               for _ in range(5)]
    (gist_seconds, gist_wal), (seconds, wal) = (sorted(side)[2] for side in zip(*inserts))
    table("writes", ["Work", "spbtree", "Peer", "Peer's figure", "Target"], [
        ["words, build time", ms(ours.seconds), "btree", ms(btree.seconds),
         verdict(ours.seconds <= 3 * btree.seconds, "at most 3×")],
        ["words, index size", megabytes(ours.size), "btree", megabytes(btree.size),
         verdict(ours.size <= 2 * btree.size, "at most 2×")],
        ["200,000 inserts, time", ms(seconds), "pg_trgm GiST", ms(gist_seconds),
         verdict(seconds <= 1.5 * gist_seconds, "at most 1.5×")],
        ["200,000 inserts, WAL a row", f"{wal:.0f} B", "pg_trgm GiST", f"{gist_wal:.0f} B",
         verdict(wal <= 500, "at most 500 B")],
    ])


def kernels(_: Session, __: list[str]) -> None:
    subprocess.run(["cmake", "--build", "build/release", "-j", str(os.cpu_count()),
                    "--target", "kernel_benchmarks"], stdout=subprocess.DEVNULL, check=True)
    subprocess.run(["build/release/kernel_benchmarks"], check=True)
