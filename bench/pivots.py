"""The dynamic pivots: beside an index, and under each selection and policy."""

import statistics
from itertools import product

from bench.datasets import DATASETS, Dataset
from bench.report import ms, number, table
from bench.session import FORCED, Build, Session, nearest
from bench.turns import Connection, in_turns, scanner, with_mode

MODES = ("off", "auto", "on")

# A registered metric has no signatures, so pivots are all that the cache has for it.
REGISTERED_HAUSDORFF = """
CREATE FUNCTION outline_distance(a polygon, b polygon) RETURNS float8 LANGUAGE sql IMMUTABLE RETURN a <^> b;
SELECT metricidx_register('outline', 'outline_distance(polygon, polygon)', '<@@>');
CREATE TABLE outlines AS SELECT v FROM polygons LIMIT 10000;
ANALYZE outlines
"""


def beside_indexes(session: Session, names: list[str]) -> None:
    rows = []
    for dataset in (DATASETS[name] for name in ("dna", "clouds") if name in names):
        session.load(dataset)
        statements = nearest(dataset, dataset.queries(session.seed, 60 if session.quick else 150))
        for method, options in (("spbtree", ""), ("mtree", "pivots = 0")):
            session.index(dataset.name, method, dataset.opclass, options)
            runs = in_turns([with_mode(session, "_index", mode, force=True) for mode in MODES], statements)
            runs[0].require_answers(session.scan(statements))
            rows.append([dataset.name, method + (f" `{options}`" if options else ""),
                         *(f"{ms(run.mean)} / {number(statistics.fmean(run.work[-50:]))}" for run in runs)])
    rows.append(insertions(session, DATASETS["dna"]))
    table("dcache_indexed", ["Data", "Index", "`off`", "`auto`", "`on`"], rows)


def insertions(session: Session, dataset: Dataset) -> list[str]:
    session.load(dataset)
    builds: dict[str, list[Build]] = {mode: [] for mode in MODES}
    for mode in MODES * (1 if session.quick else 3):
        with session.settings({"metricidx.dcache": mode}):
            session.execute("SELECT metricidx_dcache_reset()")
            builds[mode].append(session.index(dataset.name, "mtree", dataset.opclass,
                                              "pivots = 0, build = insert"))
    best = [min(found, key=lambda build: build.seconds) for found in builds.values()]
    return [dataset.name, "building mtree by insertion",
            *(f"{ms(build.seconds)} / {number(build.distances)}" for build in best)]


def policies(session: Session, _: list[str]) -> None:
    """With a cache that has room for few distances of each row, so that a policy has to choose."""
    dataset = DATASETS["polygons"]
    session.load(dataset)
    session.execute(REGISTERED_HAUSDORFF)
    centres = dataset.queries(session.seed, 200 if session.quick else 400)
    statements = [query.replace("<^>", "<@@>") for query in nearest(dataset, centres, table="outlines")]
    choices = list(product(("recent", "internal"), ("obsolete", "obsolete_percentile", "lru", "smallest")))
    connections = [Connection(session, "D-file", FORCED | {
        "metricidx.dcache": "on", "metricidx.dcache_size": "3500kB",
        "metricidx.dcache_selection": selection, "metricidx.dcache_policy": policy})
        for selection, policy in choices]
    runs = in_turns([*connections, scanner(session)], statements)
    session.execute("DROP TABLE outlines; SELECT metricidx_unregister('outline');"
                    "DROP FUNCTION outline_distance")
    table("dcache_policies", ["Selection", "Policy", "Distances", "Time"],
          [[*choice, number(statistics.fmean(run.work[-100:])), ms(statistics.fmean(run.seconds[-100:]))]
           for choice, run in zip(choices, runs)])
