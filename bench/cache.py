"""The distance cache, with and without an index."""

import statistics
from collections.abc import Callable, Sequence
from itertools import product

from bench.datasets import DATASETS, Dataset, literal
from bench.report import ms, number, percent, plot, table, times
from bench.session import FORCED, PLAIN_SCAN, Build, Run, Session, nearest, progress

MODES = ("off", "auto", "on")

# Edit distance as someone without this extension would write it.
SLOW_METRIC = """
CREATE FUNCTION slow_edits(a text, b text) RETURNS int LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    d int[] := ARRAY(SELECT generate_series(0, length(b)));
    corner int;
    best int;
BEGIN
    FOR i IN 1..length(a) LOOP
        corner := d[1];
        d[1] := i;
        FOR j IN 1..length(b) LOOP
            best := least(d[j] + 1, d[j + 1] + 1, corner + (substr(a, i, 1) <> substr(b, j, 1))::int);
            corner := d[j + 1];
            d[j + 1] := best;
        END LOOP;
    END LOOP;
    RETURN d[length(b) + 1];
END $$;
SELECT metricidx_register('slow', 'slow_edits(text, text)', '<@@>');
CREATE TABLE few_words AS SELECT v FROM words ORDER BY md5(v) LIMIT 2000;
ANALYZE few_words
"""


Runner = Callable[[str], Run]


def in_turns(runners: Sequence[Runner], statements: Sequence[str], expected: Run) -> list[Run]:
    """Each runs each statement in turn, so that a drift in the machine's speed hits all alike."""
    runs = [Run([], []) for _ in runners]
    for turn, statement in enumerate(statements):
        for offset in range(len(runners)):
            which = (turn + offset) % len(runners)
            one = runners[which](statement)
            runs[which].seconds += one.seconds
            runs[which].answers += one.answers
            runs[which].work += one.work
    for run in runs:
        run.require_answers(expected)
    return runs


def connection(session: Session, node: str, settings: dict[str, str]) -> Runner:
    own = Session(session.seed, session.quick)
    for name, value in settings.items():
        own.execute(f"SET {name} = {value}")
    return lambda statement: own.run([statement], node, reset=False)


def modes(session: Session, node: str) -> list[Runner]:
    return [connection(session, node, FORCED | {"metricidx.dcache": mode}) for mode in MODES]


def workloads(session: Session) -> list[tuple[str, str, list[str], int]]:
    """The name, the table, the statements, and how many of those only warm the cache."""
    found = []
    for name, warm, more in (("polygons", 400, 100), ("dna", 150, 50), ("clouds", 150, 50)):
        warm, more = (warm // 2, more // 2) if session.quick else (warm, more)
        session.load(DATASETS[name])
        centres = DATASETS[name].queries(session.seed, warm + more)
        found.append((name, name, nearest(DATASETS[name], centres), warm))
    session.load(DATASETS["words"])
    if not session.exists("few_words"):
        session.execute(SLOW_METRIC)
    found.append(("2,000 words, PL/pgSQL", "few_words",
                  [f"SELECT v <@@> {literal(query)} FROM few_words ORDER BY 1 LIMIT 10"
                   for query in DATASETS["words"].queries(session.seed, 200)], 150))
    return found


def dfile(session: Session, _: list[str]) -> None:
    rows = []
    curves = {}
    for name, relation, statements, warm in workloads(session):
        size = session.value(f"SELECT count(*) FROM {relation}")
        progress(f"{name}, no index")
        answers = session.scan(statements).answers
        runners = modes(session, "D-file")
        first = in_turns(runners, statements[:warm], Run([], answers[:warm]))
        *later, scan = in_turns([*runners, connection(session, "Seq Scan", PLAIN_SCAN)],
                                statements[warm:], Run([], answers[warm:]))
        repeats = in_turns(runners, statements[warm:], scan)
        for mode, early, new, repeated in zip(MODES, first, later, repeats):
            rows.append([name, mode, ms(statistics.fmean(early.seconds + new.seconds)),
                         percent(statistics.fmean(new.work) / size), ms(new.mean),
                         times(scan.mean / new.mean), times(scan.mean / repeated.mean)])
        work = first[-1].work + later[-1].work
        curves[name] = [(end, 100 * statistics.fmean(work[end - 10:end]) / size)
                        for end in range(10, len(statements) + 1, 10)]
    table("dfile", ["Data", "`dcache`", "Mean from cold", "Distances, warm", "Time, warm",
                    "New queries against a scan", "Repeated ones"], rows)
    plot("dcache", curves, "queries so far in the connection", "distances, % of a scan's")


def indexed(session: Session, names: list[str]) -> None:
    rows = []
    for dataset in (DATASETS[name] for name in ("dna", "clouds", "proteins", "images") if name in names):
        session.load(dataset)
        statements = nearest(dataset, dataset.queries(session.seed, 60 if session.quick else 200))
        for method, options in (("spbtree", ""), ("mtree", "pivots = 0")):
            session.index(dataset.name, method, dataset.opclass, options)
            runs = in_turns(modes(session, "_index"), statements, session.scan(statements))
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
    """With a cache that barely holds the table."""
    dataset = DATASETS["polygons"]
    session.load(dataset)
    statements = nearest(dataset, dataset.queries(session.seed, 250 if session.quick else 500))
    choices = list(product(("recent", "internal"), ("obsolete", "obsolete_percentile", "lru", "smallest")))
    runners = [connection(session, "D-file", FORCED | {
        "metricidx.dcache": "on", "metricidx.dcache_size": "'24MB'",
        "metricidx.dcache_selection": selection, "metricidx.dcache_policy": policy})
        for selection, policy in choices]
    runs = in_turns(runners, statements, session.scan(statements))
    table("dcache_policies", ["Selection", "Policy", "Distances", "Time"],
          [[*choice, number(statistics.fmean(run.work[-100:])), ms(statistics.fmean(run.seconds[-100:]))]
           for choice, run in zip(choices, runs)])
