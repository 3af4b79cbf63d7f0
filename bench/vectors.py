"""metricidx_vector beside pgvector's HNSW and its scan. It needs a server that has pgvector."""

import statistics
from dataclasses import dataclass

import numpy as np

from bench.datasets import DATASETS, Dataset, Split, array_text, hold_out
from bench.report import megabytes, ms, number, percent, plot, seconds, table, times
from bench.session import Run, Session, progress
from bench.targets import verdict
from bench.turns import median_passes

EF_SEARCH = (40, 100, 200, 400, 1000)
OPERATORS = {"l2": "<->", "cosine": "<=>", "ip": "<#>"}

# HNSW's graph has to fit, and both builds may use both cores.
BUILD_SETTINGS = {"maintenance_work_mem": "2GB", "max_parallel_maintenance_workers": "2"}


def unit_vectors(dimensions: int) -> Split:
    vectors = np.random.default_rng(0).normal(size=(50_100, dimensions))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return hold_out([array_text(vector) for vector in vectors.tolist()], 100)


def random768() -> Split:
    return unit_vectors(768)


def random1536() -> Split:
    return unit_vectors(1536)


@dataclass(frozen=True)
class Work:
    dataset: Dataset
    distance: str
    target: float  # a speed-up
    recall: float | None = None  # at which HNSW is the peer; otherwise the scan is
    build_target: int = 0


WORKS = (
    Work(DATASETS["images"], "l2", 1.5, 0.99, 5),
    Work(DATASETS["glove"], "cosine", 4, 0.985, 10),
    Work(DATASETS["glove"], "ip", 10),
    Work(Dataset(random768, "real[]", "</>"), "cosine", 4),
    Work(Dataset(random1536, "real[]", "</>"), "cosine", 4),
)


def load_vectors(session: Session, dataset: Dataset) -> str:
    name = f"{dataset.name}_vectors"
    if not session.exists(name):
        session.load(dataset)
        dimensions = session.value(f"SELECT cardinality(v) FROM {dataset.name} LIMIT 1")
        session.execute(f"CREATE TABLE {name} AS SELECT v::vector({dimensions}) AS v FROM {dataset.name}")
        session.execute(f"DROP TABLE {dataset.name}")
        session.execute(f"VACUUM (ANALYZE, FREEZE) {name}")
    session.execute(f"DROP INDEX IF EXISTS {name}_index")
    return name


def recall_of(found: Run, exact: Run) -> float:
    """The share of rows that are no farther than the true tenth."""
    return statistics.fmean(sum(distance <= truth[-1] for distance in answer) / len(truth)
                            for answer, truth in zip(found.answers, exact.answers))


def vectors(session: Session, _: list[str]) -> None:
    if not session.value("SELECT count(*) FROM pg_available_extensions WHERE name = 'vector'"):
        progress("vectors: skipped, as the server has no pgvector")
        return
    session.execute("CREATE EXTENSION IF NOT EXISTS metricidx_vector CASCADE")
    rows, builds, curves = [], [], {}
    for work in WORKS:
        name = load_vectors(session, work.dataset)
        label = f"{work.dataset.name}, `{OPERATORS[work.distance]}`"
        count = 100 if work.recall else 30
        centres = work.dataset.queries(session.seed, count // (5 if session.quick else 1))
        statements = [f"SELECT v {OPERATORS[work.distance]} '[{centre[1:-1]}]' FROM {name} "
                      "ORDER BY 1 LIMIT 10" for centre in centres]
        session.run(statements[:1], "")  # brings the table into the buffers
        exact = session.scan(statements)
        with session.settings(BUILD_SETTINGS):
            build = session.index(name, "spbtree", f"vector_{work.distance}_ops")
        ours = median_passes(session, statements, node="_index")[0]
        ours.require_answers(exact)
        peer, peer_name = exact, "scan"
        if work.recall:
            with session.settings(BUILD_SETTINGS):
                their_build = session.index(name, "hnsw", f"vector_{work.distance}_ops")
            runs = {}
            for ef_search in EF_SEARCH:
                with session.settings({"hnsw.ef_search": str(ef_search), "enable_seqscan": "off"}):
                    runs[ef_search] = median_passes(session, statements, node="_index")[0]
            chosen = next((ef for ef, run in runs.items() if recall_of(run, exact) >= work.recall),
                          EF_SEARCH[-1])
            peer = runs[chosen]
            peer_name = f"HNSW at {percent(recall_of(peer, exact))}, `ef_search` {chosen}"
            curves[f"{work.dataset.name}, HNSW"] = [(100 * recall_of(run, exact), 1000 * run.mean)
                                                    for run in runs.values()]
            curves[f"{work.dataset.name}, spbtree"] = [(100, 1000 * ours.mean)]
            ratio = their_build.seconds / build.seconds
            builds.append([label, f"{seconds(build.seconds)}, {megabytes(build.size)}",
                           f"{seconds(their_build.seconds)}, {megabytes(their_build.size)}", times(ratio),
                           verdict(ratio >= work.build_target, times(work.build_target))])
        session.execute(f"DROP INDEX {name}_index")
        ratio = peer.mean / ours.mean
        rows.append([label, ms(ours.mean), number(ours.distances), number(ours.pages), ms(exact.mean),
                     peer_name, ms(peer.mean), times(ratio),
                     verdict(ratio >= work.target, times(work.target))])
    table("vectors", ["Work", "spbtree", "Distances", "Pages", "Scan", "Peer", "Peer's mean",
                      "Speed-up", "Target"], rows)
    table("vector_builds", ["Work", "spbtree", "HNSW", "Speed-up", "Target"], builds)
    plot("vectors", curves, "recall of the 10 nearest, %", "mean ms a query")
