"""A connection that loads data, times queries and checks their answers."""

import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psycopg2

from bench.datasets import Dataset

PLAIN_SCAN = {"enable_indexscan": "off", "enable_bitmapscan": "off",
              "metricidx.enable_dfile": "off"}
FORCED = {"enable_seqscan": "off", "enable_sort": "off"}


def progress(text: str) -> None:
    print(f"  {text}", file=sys.stderr, flush=True)


@dataclass
class Run:
    """Some queries, run once each."""

    seconds: list[float]
    answers: list[list[Any]]  # the sorted first column of each
    distances: float = 0  # a query, on average
    pages: float = 0
    work: list[int] = field(default_factory=list)  # distances of each, if the cache was kept

    @property
    def mean(self) -> float:
        return statistics.fmean(self.seconds)

    def percentile(self, percent: int) -> float:
        return statistics.quantiles(self.seconds, n=100, method="inclusive")[percent - 1]

    def require_answers(self, expected: "Run", tolerance: float = 0) -> None:
        for number, (ours, theirs) in enumerate(zip(self.answers, expected.answers, strict=True)):
            if len(ours) != len(theirs) or any(
                    a != b and abs(a - b) > tolerance * b for a, b in zip(ours, theirs)):
                raise SystemExit(f"wrong answer to query {number}: {ours} instead of {theirs}")


@dataclass
class Build:
    seconds: float
    size: int
    distances: float  # a row


class Session:
    def __init__(self, seed: int, quick: bool) -> None:
        self.seed = seed
        self.quick = quick
        self.connect()
        self._scans: dict[tuple[str, ...], Run] = {}
        for extension in ("metricidx", "fuzzystrmatch", "cube", "pg_trgm", "pg_prewarm"):
            self.execute(f"CREATE EXTENSION IF NOT EXISTS {extension}")

    def connect(self) -> None:
        connection = psycopg2.connect("")
        connection.autocommit = True
        self._cursor = connection.cursor()

    def restart(self, change: str) -> None:
        """Restarts the server after an ALTER SYSTEM."""
        self.execute(f"ALTER SYSTEM {change}")
        data = Path(self.value("SHOW data_directory"))
        subprocess.run(["pg_ctl", "-s", "-w", "-D", data, "-l", data / "restart.log", "restart"],
                       user=data.stat().st_uid, cwd=data, check=True)
        self.connect()

    def execute(self, statement: str) -> float:
        start = time.perf_counter()
        self._cursor.execute(statement)
        return time.perf_counter() - start

    def rows(self, statement: str) -> list[tuple[Any, ...]]:
        self._cursor.execute(statement)
        return list(self._cursor.fetchall())

    def value(self, statement: str) -> Any:
        return self.rows(statement)[0][0]

    @contextmanager
    def settings(self, values: dict[str, str]) -> Iterator[None]:
        for name, value in values.items():
            self.execute(f"SET {name} = '{value}'")
        yield
        for name in values:
            self.execute(f"RESET {name}")

    def exists(self, relation: str) -> bool:
        return bool(self.value(f"SELECT to_regclass('{relation}') IS NOT NULL"))

    def load(self, dataset: Dataset) -> None:
        """Leaves the data set's table, whose only column is v, warm and without an index."""
        if not self.exists(dataset.name):
            progress(f"loading {dataset.name}")
            self.execute(f"CREATE TABLE {dataset.name} (v {dataset.type})")
            with dataset.rows_file().open("rb") as rows:
                self._cursor.copy_expert(f"COPY {dataset.name} FROM STDIN", rows)
            self.execute(f"VACUUM (ANALYZE, FREEZE) {dataset.name}")
        self.execute(f"DROP INDEX IF EXISTS {dataset.name}_index")
        self.execute(f"SELECT pg_prewarm('{dataset.name}')")

    def index(self, table: str, method: str, opclass: str = "", options: str = "") -> Build:
        progress(f"{table}: building {method} {options}")
        self.execute(f"DROP INDEX IF EXISTS {table}_index")
        self.execute("SELECT metricidx_stats_reset()")
        seconds = self.execute(f"CREATE INDEX {table}_index ON {table} USING {method} (v {opclass})"
                               + (f" WITH ({options})" if options else ""))
        distances = self.value("SELECT distances FROM metricidx_stats()")
        self.execute("CHECKPOINT")  # so that no writing goes on beside the queries
        self.execute(f"SELECT pg_prewarm('{table}_index')")
        return Build(seconds, self.value(f"SELECT pg_relation_size('{table}_index')"),
                     distances / self.value(f"SELECT count(*) FROM {table}"))

    def queries(self, dataset: Dataset) -> list[str]:
        return dataset.queries(self.seed, (50 if dataset.slow else 200) // (5 if self.quick else 1))

    def require_plan(self, statement: str, node: str) -> None:
        plan = "\n".join(row[0] for row in self.rows("EXPLAIN " + statement))
        if node not in plan:
            raise SystemExit(f"the plan lacks {node}:\n{plan[:1000]}")

    def run(self, statements: Sequence[str], node: str, force: bool = False,
            reset: bool = True) -> Run:
        """The plan must contain `node`. Unless forced, it is the planner's own choice."""
        run = Run([], [])
        with self.settings(FORCED if force else {}):
            self.require_plan(statements[0], node)
            if reset:
                self.execute("SELECT metricidx_dcache_reset()")
            self.execute("SELECT metricidx_stats_reset()")
            for statement in statements:
                start = time.perf_counter()
                rows = self.rows(statement)
                run.seconds.append(time.perf_counter() - start)
                run.answers.append(sorted(row[0] for row in rows))
                if not reset:
                    run.work.append(self.value("SELECT distances FROM metricidx_stats()")
                                    - sum(run.work))
        totals = self.rows("SELECT distances, pages FROM metricidx_stats()")[0]
        run.distances, run.pages = (total / len(statements) for total in totals)
        return run

    def scan(self, statements: Sequence[str]) -> Run:
        """Times a plain sequential scan, once for any list of statements."""
        if tuple(statements) not in self._scans:
            with self.settings(PLAIN_SCAN):
                self._scans[tuple(statements)] = self.run(statements, "Seq Scan")
        return self._scans[tuple(statements)]

    def checked(self, statements: Sequence[str], node: str = "_index", force: bool = False,
                reset: bool = True) -> Run:
        """Like `run`, and compares every answer with a plain scan's."""
        run = self.run(statements, node, force, reset)
        run.require_answers(self.scan(statements))
        return run


def nearest(dataset: Dataset, queries: Sequence[str], k: int = 10, table: str = "") -> list[str]:
    return [f"SELECT {dataset.distance(q)} FROM {table or dataset.name} ORDER BY 1 LIMIT {k}"
            for q in queries]


def within(dataset: Dataset, queries: Sequence[str], radius: float, table: str = "") -> list[str]:
    return [f"SELECT v::text FROM {table or dataset.name} WHERE {dataset.distance(q)} <= {radius}"
            for q in queries]
