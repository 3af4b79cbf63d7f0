"""Work that is not a tidy build and a query: growth from empty, long values and many partitions."""

from bench.datasets import DATASETS, Dataset
from bench.methods import METHODS
from bench.report import ms, number, seconds, table, times
from bench.session import Session, nearest, progress

GROWN_ROWS = 100_000

# The rows of a load, from a table `source` with the columns n, which is random, and v.
LOADS = {
    "shuffled": ["INSERT INTO grown SELECT n, v FROM source ORDER BY n"],
    "sorted": ["INSERT INTO grown SELECT n, v FROM source ORDER BY v"],
    "backfilled": ["INSERT INTO grown SELECT n, (SELECT v FROM source LIMIT 1) FROM source",
                   "REINDEX TABLE grown",
                   "UPDATE grown g SET v = s.v FROM source s WHERE s.n = g.n"],
}


def series_queries(count: int) -> list[str]:
    return [f"{{{GROWN_ROWS * (i + 0.5) / count / 1000},0.5,0.5}}" for i in range(count)]


def grown_against_rebuilt(session: Session, method: str, load: list[str], statements: list[str]) -> str:
    session.execute("CREATE TABLE grown (LIKE source)")
    session.execute(f"CREATE INDEX grown_index ON grown USING {method} (v)")
    for statement in load + ["VACUUM ANALYZE grown"]:
        session.execute(statement)
    size = "SELECT pg_relation_size('grown_index')"
    grown, grown_size = session.run(statements, "_index", force=True), session.value(size)
    grown.require_answers(session.scan([statement.replace("grown", "source") for statement in statements]))
    advised = session.value("SELECT reindex_advised FROM metricidx_info('grown_index')")
    session.execute("REINDEX TABLE grown")
    rebuilt, rebuilt_size = session.run(statements, "_index", force=True), session.value(size)
    session.execute("DROP TABLE grown")
    return (f"{times(grown.distances / rebuilt.distances)} / {times(grown_size / rebuilt_size)}"
            + (", `REINDEX` advised" if advised else ""))


def growth(session: Session, _: list[str]) -> None:
    rows = []
    for name in ("words", "histograms", "synthetic", "series"):
        dataset = DATASETS.get(name, DATASETS["synthetic"])
        centres = session.queries(dataset)[:40]
        if name == "series":
            values = ("SELECT ARRAY[i / 1000.0, random(), random()]::real[] v "
                      f"FROM generate_series(1, {GROWN_ROWS}) i")
            centres = series_queries(len(centres))
        else:
            session.load(dataset)
            values = f"SELECT v FROM {name} ORDER BY random() LIMIT {GROWN_ROWS}"
        session.execute("SELECT setseed(0); CREATE TABLE source AS "
                        f"SELECT (row_number() OVER (ORDER BY random()))::int n, v FROM ({values}) s")
        for order, load in LOADS.items():
            progress(f"{name}, {order}")
            statements = nearest(dataset, centres, table="grown")
            cells = [grown_against_rebuilt(session, method, load, statements) for method in METHODS]
            rows.append([name, order, *cells])
        session.execute("DROP TABLE source")
    table("growth", ["Data", "Rows arrive", *METHODS], rows)


def slowest_insertion(session: Session, method: str, values: str) -> float:
    session.execute(f"CREATE TABLE arriving (v text); CREATE INDEX ON arriving USING {method} (v)")
    slowest = session.value(f"SELECT slowest_insertion($${values}$$)")
    session.execute("DROP TABLE arriving")
    return float(slowest)


def stalls(session: Session, _: list[str]) -> None:
    session.execute("""
        CREATE FUNCTION slowest_insertion(query text) RETURNS float8 LANGUAGE plpgsql AS $$
        DECLARE
            value text;
            start timestamptz;
            slowest interval := '0';
        BEGIN
            FOR value IN EXECUTE query LOOP
                start := clock_timestamp();
                INSERT INTO arriving VALUES (value);
                slowest := greatest(slowest, clock_timestamp() - start);
            END LOOP;
            RETURN extract(epoch FROM slowest);
        END $$""")
    session.load(DATASETS["words"])
    session.load(DATASETS["dna"])
    count = 200_000 if session.quick else 1_000_000
    arrivals = {
        f"{count:,} words": "SELECT v || suffix FROM words, (VALUES (''), ('ish')) s(suffix) "
                            f"ORDER BY random() LIMIT {count}",
        "dna": "TABLE dna",
        "Ten texts of 240 kB, then 5,000 words":
            "SELECT (SELECT string_agg(md5(i || '/' || j), '') FROM generate_series(1, 7500) j) "
            "FROM generate_series(1, 10) i UNION ALL (TABLE words LIMIT 5000)",
    }
    rows = []
    for name, values in arrivals.items():
        progress(name)
        rows.append([name, *(ms(slowest_insertion(session, method, values)) for method in METHODS)])
    session.execute("DROP FUNCTION slowest_insertion")
    table("stalls", ["Rows", *METHODS], rows)


def build_seconds(session: Session, relation: str, method: str = "spbtree") -> float:
    taken = session.execute(f"CREATE INDEX timed ON {relation} USING {method} (v)")
    session.execute("DROP INDEX timed")
    return taken


def against_partitions(session: Session, dataset: Dataset) -> list[str]:
    count = 200
    session.load(dataset)
    session.execute("CREATE TABLE whole AS SELECT (row_number() OVER ())::int n, v "
                    f"FROM {dataset.name} LIMIT 200000;"
                    "CREATE TABLE parted (LIKE whole) PARTITION BY HASH (n)")
    for n in range(count):
        session.execute(f"CREATE TABLE parted{n} PARTITION OF parted "
                        f"FOR VALUES WITH (MODULUS {count}, REMAINDER {n})")
    session.execute("INSERT INTO parted TABLE whole")
    parted, whole = build_seconds(session, "parted"), build_seconds(session, "whole")
    session.execute("DROP TABLE whole, parted")
    return [f"200,000 rows of {dataset.name} in {count} partitions", seconds(parted), "one table",
            times(parted / whole)]


def builds(session: Session, _: list[str]) -> None:
    dna = DATASETS["dna"]
    session.load(dna)
    scan = session.scan(nearest(dna, session.queries(dna)[:10])).mean
    taken = build_seconds(session, "dna")
    rows = [["dna", seconds(taken), "a scan", times(taken / scan)]]
    rows += [against_partitions(session, DATASETS[name]) for name in ("words", "synthetic")]
    session.execute("CREATE TABLE short AS TABLE words LIMIT 50000; CREATE TABLE mixed AS TABLE short;"
                    "INSERT INTO mixed SELECT (SELECT string_agg(md5(i || '/' || j), '') "
                    "FROM generate_series(1, 7500) j) FROM generate_series(1, 20) i")
    for method in METHODS:
        mixed, short = build_seconds(session, "mixed", method), build_seconds(session, "short", method)
        rows.append([f"{number(50_000)} words and 20 texts of 240 kB, `{method}`", seconds(mixed),
                     "the words alone", times(mixed / short)])
    session.execute("DROP TABLE short, mixed")
    table("builds", ["Index on", "Build", "Compared with", "Ratio"], rows)
