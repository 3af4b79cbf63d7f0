"""The cache with default settings: tables with no index, and repeated searches of an index."""

import statistics
from dataclasses import dataclass
from itertools import count

from bench.datasets import DATASETS, Dataset, literal
from bench.report import megabytes, ms, plot, table, times
from bench.session import Run, Session, nearest, progress
from bench.targets import verdict
from bench.turns import Connection, in_turns, scanner, with_mode

WARM_UP = 100  # queries
FIRST_SCANS = 15
MOST_OVERHEAD = 1.05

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


@dataclass(frozen=True)
class Targets:
    """Speed-ups over a plain scan."""

    new: int | None = None
    repeated: int | None = None
    updated: int | None = None


NO_INDEX = {"words": Targets(15, 30, 8), "polygons": Targets(15, 30, 8), "clouds": Targets(15, 30, 8),
            "images": Targets(15, 30, 8), "dna": Targets(12, 200, 8)}
REPEATED_AGAINST_NEW = {"dna": 20, "proteins": 20, "glove": 5, "words": None}
REPEATED_WORDS_AGAINST_BTREE = 1.5


def speed_up(ours: Run, theirs: Run, target: int | None) -> str:
    ratio = theirs.mean / ours.mean
    judged = f" ({verdict(ratio >= target, times(target))})" if target else ""
    return f"{ms(ours.mean)}, {times(ratio)}{judged}"


def overhead(ours: float, without: float) -> str:
    return times(ours / without) + ("" if ours <= MOST_OVERHEAD * without else ", missed")


def after_updates(session: Session, relation: str, cached: Connection, statements: list[str]) -> list[Run]:
    """Before each statement the rows of the next hundredth of the pages are updated. The cache runs
    first, and so is the one that prunes those pages."""
    step = session.value(f"SELECT relpages FROM pg_class WHERE relname = '{relation}'") / 100
    starts = count(0, step)

    def update() -> None:
        start = next(starts)
        session.execute(f"UPDATE {relation} SET v = v "
                        f"WHERE ctid >= '({start:.0f},0)' AND ctid < '({start + step:.0f},0)'")

    return in_turns([cached, scanner(session)], statements, update, rotate=False)


def measure_without_index(session: Session, relation: str, statements: list[str],
                          targets: Targets) -> tuple[list[str], list[str], list[float]]:
    """A row for each of the two tables, and the time of each query as a share of a scan's."""
    progress(f"{relation}, no index")
    warming, measured = statements[:WARM_UP], statements[WARM_UP:]
    cached, uncached = (with_mode(session, "D-file", mode) for mode in ("auto", "off"))
    first, first_off = in_turns([cached, uncached], warming[:FIRST_SCANS] * 2, cached.forget)
    cached.forget()
    early, early_off = in_turns([cached, uncached], warming)
    new, new_off, scan = in_turns([cached, uncached, scanner(session)], measured)
    [repeated] = in_turns([cached], measured)
    repeated.require_answers(scan)
    memory = cached.session.value("SELECT dcache_bytes FROM metricidx_stats()")
    updated, updated_scan = after_updates(session, relation, cached, measured)
    session.execute(f"DROP TABLE {relation}")  # the next suite loads it afresh

    warm = [relation, ms(scan.mean), ms(new_off.mean), speed_up(new, scan, targets.new),
            speed_up(repeated, scan, targets.repeated), speed_up(updated, updated_scan, targets.updated),
            megabytes(memory)]
    cold = [relation, overhead(statistics.median(a / b for a, b in zip(first.seconds, first_off.seconds)), 1),
            overhead(early.mean, early_off.mean), times(max(early.seconds) / scan.mean)]
    return warm, cold, [seconds / scan.mean for seconds in early.seconds + new.seconds]


def dfile(session: Session, names: list[str]) -> None:
    total = WARM_UP + (8 if session.quick else 40)
    found = {}
    for name, targets in NO_INDEX.items():
        if name in names:
            dataset = DATASETS[name]
            session.load(dataset)
            statements = nearest(dataset, dataset.queries(session.seed, total))
            found[name] = measure_without_index(session, name, statements, targets)
    if "words" in names:
        session.load(DATASETS["words"])
        session.execute(SLOW_METRIC)
        statements = [f"SELECT v <@@> {literal(query)} FROM few_words ORDER BY 1 LIMIT 10"
                      for query in DATASETS["words"].queries(session.seed, total)]
        found["few_words"] = measure_without_index(session, "few_words", statements, Targets())
        session.execute("SELECT metricidx_unregister('slow'); DROP FUNCTION slow_edits")
    table("dfile", ["Data", "Scan", "D-file, cache off", "New queries", "Repeated", "Repeated, 1% updated",
                    "Memory"], [warm for warm, _, _ in found.values()])
    table("dfile_cold", ["Data", "First query against `off`", "First 100 against `off`",
                         "Slowest of them against a scan"], [cold for _, cold, _ in found.values()])
    plot("dcache", {name: smoothed(shares) for name, (_, _, shares) in found.items()},
         "queries so far in the connection, all different", "time, % of a plain scan's")


def smoothed(shares: list[float]) -> list[tuple[float, float]]:
    """Percentages: of each of the first ten queries, and then the mean of every five."""
    single = [(number + 1.0, 100 * share) for number, share in enumerate(shares[:10])]
    ends = range(15, len(shares) + 1, 5)
    return single + [(end, 100 * statistics.fmean(shares[end - 5:end])) for end in ends]


def btree_queries(session: Session, centres: list[str], cached: Connection,
                  statements: list[str]) -> list[str]:
    """A repeated search of words in turn with a btree's query for ten rows."""
    session.execute("CREATE TABLE sorted AS TABLE words; CREATE INDEX sorted_index ON sorted (v)")
    session.execute("VACUUM (ANALYZE, FREEZE) sorted")
    peer = Connection(session, "sorted_index", {})
    pairs = [(cached.run(statement).mean,
              peer.run(f"SELECT v FROM sorted WHERE v >= {literal(centre)} ORDER BY 1 LIMIT 10").mean)
             for _ in range(10) for centre, statement in zip(centres, statements)]
    session.execute("DROP TABLE sorted")
    ours, theirs = (statistics.fmean(side) for side in zip(*pairs))
    most = REPEATED_WORDS_AGAINST_BTREE
    return [ms(ours), ms(theirs), times(ours / theirs), verdict(ours <= most * theirs, f"at most {most}×")]


def after_insertions(session: Session, dataset: Dataset, cached: Connection, statements: list[str]) -> Run:
    """Each statement again, after a copy of its nearest row has voided its replay. The second round
    counts, as the first one fills the cache with distances."""
    runs = []
    for statement in statements * 2:
        order = statement.removeprefix("SELECT ").split(" FROM ")[0]
        session.execute(f"INSERT INTO {dataset.name} SELECT v FROM {dataset.name} ORDER BY {order} LIMIT 1")
        runs.append(in_turns([cached, scanner(session)], [statement])[0])
    return Run([run.mean for run in runs[len(statements):]], [])


def replays(session: Session, names: list[str]) -> None:
    rows = []
    for name, target in REPEATED_AGAINST_NEW.items():
        if name not in names:
            continue
        dataset = DATASETS[name]
        session.load(dataset)
        session.index(name, "spbtree", dataset.opclass)
        centres = dataset.queries(session.seed, WARM_UP + (8 if session.quick else 40))
        statements = nearest(dataset, centres)
        measured = statements[WARM_UP:]
        cached, uncached = (with_mode(session, "_index", mode) for mode in ("auto", "off"))
        every, every_off = in_turns([cached, uncached], statements)
        new = Run(every.seconds[WARM_UP:], every.answers[WARM_UP:])
        [repeated] = in_turns([cached], measured)
        for run in (new, repeated):
            run.require_answers(session.scan(measured))
        if name == "words":
            table("replays_words", ["Repeated search of words", "btree, ten rows", "Ratio", "Target"],
                  [btree_queries(session, centres[WARM_UP:], cached, measured)])
        changed = after_insertions(session, dataset, cached, measured[:10])
        session.execute(f"DROP TABLE {name}")
        rows.append([name, ms(new.mean), overhead(every.mean, every_off.mean),
                     speed_up(repeated, new, target), speed_up(changed, Run(new.seconds[:10], []), None)])
    table("replays", ["Data", "New queries", "Against `off`", "Repeated", "After an insertion"], rows)
