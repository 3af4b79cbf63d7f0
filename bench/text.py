"""The scores on text, and pg_trgm's operators."""

import subprocess
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bench.datasets import CACHE, CITIES, DATASETS, Dataset, literal
from bench.report import megabytes, ms, number, seconds, table, times
from bench.session import Run, Session, progress
from bench.targets import verdict

WORDS = DATASETS["words"]
TYPED_LETTERS = 6
MOST_KERNEL_RATIO = 1.5


@dataclass(frozen=True)
class Work:
    label: str
    statement: str
    target: int | None = None  # a speed-up


def best(label: str, function: str, direction: str, target: int | None) -> Work:
    return Work(f"10 best by {label}", f"SELECT {function} FROM words ORDER BY 1 {direction} LIMIT 10",
                target)


SCORES = (
    best("Damerau", "metric_damerau(v, {q})", "", 100),
    best("OSA", "metric_osa(v, {q})", "", 100),
    best("ratio", "metric_ratio(v, {q})", "DESC", 100),
    best("Levenshtein similarity", "metric_levenshtein_similarity(v, {q})", "DESC", 40),
    best("Jaro-Winkler", "metric_jaro_winkler(v, {q})", "DESC", 40),
    best("`levenshtein` with costs 2, 2, 3", "levenshtein(v, {q}, 2, 2, 3)", "", None),
    Work("Jaro-Winkler of 0.9 or more", "SELECT v FROM words WHERE metric_jaro_winkler(v, {q}) >= 0.9"),
    Work("Prefix, six letters, radius 1", "SELECT v FROM words WHERE metric_prefix(v, {typed}) <= 1", 10),
)


def speed_up(ours: Run, theirs: Run, target: int | None) -> list[str]:
    ratio = theirs.mean / ours.mean
    return [ms(theirs.mean), times(ratio), verdict(ratio >= target, times(target)) if target else ""]


def median_pass(session: Session, statements: Sequence[str]) -> Run:
    return sorted((session.checked(statements) for _ in range(3)), key=lambda run: run.mean)[1]


def centres_of(session: Session, dataset: Dataset, least_length: int = 0) -> list[str]:
    pool = [query for query in dataset.queries(session.seed, 1000) if len(query) >= least_length]
    return pool[:20 if session.quick else 100]


def scores(session: Session, _: list[str]) -> None:
    session.load(WORDS)
    session.index("words", "spbtree")
    rows = []
    for work in SCORES:
        progress(work.label)
        centres = centres_of(session, WORDS, TYPED_LETTERS if "{typed}" in work.statement else 0)
        statements = [work.statement.format(q=literal(centre), typed=literal(centre[:TYPED_LETTERS]))
                      for centre in centres]
        ours = median_pass(session, statements)
        rows.append([work.label, ms(ours.mean), number(ours.distances), number(ours.pages),
                     *speed_up(ours, session.scan(statements), work.target)])
    table("scores", ["Work", "spbtree", "Distances", "Pages", "Scan", "Speed-up", "Target"], rows)


TRIGRAM_PEERS = (
    (Work("`<->`, 10 nearest", "SELECT v <-> {q} FROM {table} ORDER BY 1 LIMIT 10", 75), "gist"),
    (Work("`%` at 0.3", "SELECT v FROM {table} WHERE v % {q}", 20), "gin"),
)


def trigrams(session: Session, _: list[str]) -> None:
    """pg_trgm's indexes are the reference for every answer, and a plain scan for the first few."""
    session.execute("CREATE EXTENSION IF NOT EXISTS metricidx_trgm")
    rows, builds = [], []
    for dataset in (WORDS, CITIES):
        session.load(dataset)
        for work, method in TRIGRAM_PEERS:
            statements = [work.statement.format(q=literal(centre), table=dataset.name)
                          for centre in centres_of(session, dataset)]
            peer = session.index(dataset.name, method, f"{method}_trgm_ops")
            theirs = session.run(statements, "_index")
            build = session.index(dataset.name, "spbtree", "trgm_ops")
            session.checked(statements[:5])
            ours = sorted((session.run(statements, "_index") for _ in range(3)), key=lambda run: run.mean)[1]
            ours.require_answers(theirs)
            rows.append([f"{dataset.name}, {work.label}", ms(ours.mean), number(ours.distances),
                         number(ours.pages), method,
                         *speed_up(ours, theirs, work.target if dataset is WORDS else None)])
            builds.append([dataset.name, method, seconds(peer.seconds), megabytes(peer.size)])
        builds.append([dataset.name, "spbtree", seconds(build.seconds), megabytes(build.size)])
    table("trigrams", ["Work", "spbtree", "Distances", "Pages", "Peer", "Peer's mean", "Speed-up",
                       "Target"], rows)
    table("trigram_builds", ["Data", "Index", "Build", "Size"], builds)


def rapidfuzz(session: Session, _: list[str]) -> None:
    """Both programs print nanoseconds for a pair, and write every value, which must be equal."""
    python = subprocess.check_output(["scripts/conda-prefix", "rapidfuzz", "rapidfuzz", "numpy"],
                                     text=True).strip() + "/bin/python"
    subprocess.run(["cmake", "--build", "build/release", "--target", "score_loop"],
                   stdout=subprocess.DEVNULL, check=True)
    queries, values = CACHE / "scores.queries", CACHE / "scores.values"
    queries.write_text("\n".join(centres_of(session, WORDS)[:20]) + "\n", encoding="utf-8")

    def loop(program: list[str], score: str) -> tuple[list[float], bytes]:
        output = subprocess.check_output([*program, score, WORDS.rows_file(), queries, values])
        return [float(field) for field in output.split()], values.read_bytes()

    rows = []
    for score in ("levenshtein", "damerau", "osa", "levenshtein_similarity", "ratio", "jaro_winkler"):
        progress(score)
        [ours], our_values = loop(["build/release/score_loop"], score)
        (theirs, batched), their_values = loop([python, "bench/rapidfuzz_peer.py"], score)
        if not np.array_equal(np.frombuffer(our_values), np.frombuffer(their_values)):
            raise SystemExit(f"{score} differs from rapidfuzz's")
        rows.append([f"`metric_{score}`", f"{number(ours)} ns", f"{number(theirs)} ns", times(ours / theirs),
                     verdict(ours <= MOST_KERNEL_RATIO * theirs, f"at most {MOST_KERNEL_RATIO}×"),
                     f"{number(batched)} ns"])
    table("rapidfuzz", ["Function", "A pair", "`cdist`", "Ratio", "Target",
                        "`cdist`, all queries in one call"], rows)
