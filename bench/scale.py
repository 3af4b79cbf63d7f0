"""Larger tables, less memory, more clients, workers and shards, and narrower instructions."""

import os
import re
import statistics
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bench.datasets import DATASETS, TENFOLD, literal, synthetic_mixes
from bench.report import megabytes, ms, number, plot, seconds, table, times
from bench.session import FORCED, Session, nearest, progress, within


@contextmanager
def memory_growth(session: Session) -> Iterator[list[int]]:
    """Watches the private memory of a new backend. Afterwards the list holds its rise, in bytes."""
    status = Path(f"/proc/{session.value('SELECT pg_backend_pid()')}/status")

    def size() -> int:
        return 1024 * int(re.findall(r"RssAnon:\s*(\d+)", status.read_text(encoding="ascii"))[0])

    def watch() -> None:
        while not over.wait(0.02):
            rise[0] = max(rise[0], size() - start)

    start, rise, over = size(), [0], threading.Event()
    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield rise
    finally:
        over.set()
        watcher.join()


def rows(session: Session, _: list[str]) -> None:
    """The synthetic set at three sizes."""
    dataset = DATASETS["synthetic"]
    free = [f"x{i}" for i in range(5)]
    mixed = [" + ".join(f"{weight} * {x}" for weight, x in zip(weights, free))
             for weights in synthetic_mixes().T]
    found = []
    curves: dict[str, list[tuple[float, float]]] = {"scan": [], "spbtree": []}
    for count in (10**4, 10**5, 10**6) if session.quick else (10**5, 10**6, 10**7):
        name = f"rows_{count}"
        session.execute(f"""
            SELECT setseed(0);
            CREATE TABLE {name} AS SELECT ARRAY[{', '.join(free + mixed)}]::real[] v
            FROM (SELECT {', '.join(f'random() {x}' for x in free)} FROM generate_series(1, {count})) s""")
        session.execute(f"VACUUM (ANALYZE, FREEZE) {name}")
        session.connect()
        with session.settings({"maintenance_work_mem": "64MB"}), memory_growth(session) as build_memory:
            build = session.index(name, "spbtree")
        statements = nearest(dataset, session.queries(dataset)[:20], table=name)
        session.run(statements, "_index")
        run = session.run(statements, "_index")
        run.require_answers(session.scan(statements))

        progress(f"{name}: reading every row in order")
        distance = dataset.distance(session.queries(dataset)[0])
        whole = f"SELECT count(*) || ' ' || sum(d) FROM (SELECT {distance} d FROM {name} ORDER BY 1) s"
        session.connect()
        with session.settings(FORCED), memory_growth(session) as scan_memory:
            ordered = session.run([whole], "_index")
        ordered.require_answers(session.scan([whole]))
        session.execute(f"DROP TABLE {name}")

        found.append([number(count), ms(run.mean), ms(session.scan(statements).mean), seconds(build.seconds),
                      megabytes(build_memory[0]), megabytes(build.size), seconds(ordered.mean),
                      megabytes(scan_memory[0])])
        curves["scan"].append((count, 1000 * session.scan(statements).mean))
        curves["spbtree"].append((count, 1000 * run.mean))
    table("rows", ["Rows", "10 nearest", "By a scan", "Build", "Its memory", "Index size",
                   "All rows in order", "Its memory"], found)
    plot("rows", curves, "rows", "ms for the 10 nearest", x_scale="log")


def tenfold(session: Session, _: list[str]) -> None:
    """Each index answers 200 queries, of which five are compared with a scan."""
    found = []
    for name, radius in (("words", 1), ("hashes", 4)):
        for dataset in (DATASETS[name], TENFOLD[name]):
            session.load(dataset)
            build = session.index(dataset.name, "spbtree")
            count = session.value(f"SELECT count(*) FROM {dataset.name}")
            row = [name, number(count), seconds(build.seconds), megabytes(build.size)]
            centres = session.queries(dataset)
            for statements in (nearest(dataset, centres), within(dataset, centres, radius)):
                session.checked(statements[:5])
                run = min((session.run(statements, "_index") for _ in range(3)), key=lambda run: run.mean)
                row.append(f"{ms(run.mean)}, {number(run.pages)} pages")
            found.append(row + [ms(session.scan(nearest(dataset, centres[:5])).mean)])
    table("tenfold", ["Data", "Rows", "Build", "Index size", "10 nearest", "Radius 1 or 4", "A scan"], found)


def clients(session: Session, _: list[str]) -> None:
    words = DATASETS["words"]
    session.load(words)
    session.index("words", "spbtree")
    centres = words.queries(session.seed, 1000)
    session.checked(nearest(words, session.queries(words)))
    session.execute("CREATE TABLE centres (n int PRIMARY KEY, q text); INSERT INTO centres VALUES "
                    + ", ".join(f"({n}, {literal(q)})" for n, q in enumerate(centres)))
    statement = "SELECT v FROM words ORDER BY v <~> (SELECT q FROM centres WHERE n = :n) LIMIT 10"
    session.require_plan(statement.replace(":n", "0"), "words_index")
    found = []
    with tempfile.NamedTemporaryFile("w") as script:
        print(f"\\set n random(0, {len(centres) - 1})\n{statement}", file=script, flush=True)
        for count in ("1", "2"):
            output = subprocess.check_output(
                ["pgbench", "-n", "-M", "prepared", "-c", count, "-j", count, f"--random-seed={session.seed}",
                 "-T", "3" if session.quick else "10", "-f", script.name], text=True,
                # The centres come again, and replays would flatter the index.
                env=os.environ | {"PGOPTIONS": "-c metricidx.dcache=off"})
            found.append([count, number(float(re.findall(r"tps = (\S+)", output)[0]))])
    session.execute("DROP TABLE centres")
    table("clients", ["Clients", "Queries a second"], found)


def buffers(session: Session, _: list[str]) -> None:
    found = []
    for dataset in (DATASETS["words"], DATASETS["synthetic"], DATASETS["images"]):
        session.load(dataset)
        size = session.index(dataset.name, "spbtree").size
        statements = nearest(dataset, session.queries(dataset))
        roomy = session.checked(statements)
        session.restart(f"SET shared_buffers = '{size // 10240}kB'")
        try:
            tight = session.checked(statements)
        finally:
            session.restart("RESET shared_buffers")
        found.append([dataset.name, megabytes(size), ms(roomy.mean), ms(tight.mean)])
    table("buffers", ["Data", "Index", "All in `shared_buffers`", "A tenth"], found)


def simd(session: Session, names: list[str]) -> None:
    found = []
    for dataset in (DATASETS[name] for name in ("words", "hashes", "synthetic", "images") if name in names):
        session.load(dataset)
        session.index(dataset.name, "spbtree")
        statements = nearest(dataset, session.queries(dataset))
        session.checked(statements)
        means: dict[str, list[float]] = {}
        for wide in ("off", "on") * 9:
            with session.settings({"metricidx.enable_avx512": wide}):
                target = session.value("SELECT simd FROM metricidx_stats()")
                means.setdefault(target, []).append(session.checked(statements).mean)
        found.append([dataset.name, *(ms(statistics.median(passes)) for passes in means.values())])
    if found:
        table("simd", ["Data", *means], found)


def parallel(session: Session, names: list[str]) -> None:
    found = []
    for dataset in (DATASETS[name] for name in ("dna", "proteins", "images", "clouds") if name in names):
        session.load(dataset)
        builds = []
        for workers in ("0", "1"):
            with session.settings({"max_parallel_maintenance_workers": workers}):
                builds.append(session.index(dataset.name, "spbtree", dataset.opclass).seconds)
        session.checked(nearest(dataset, session.queries(dataset)))
        found.append([dataset.name, *map(seconds, builds), times(builds[0] / builds[1])])
    table("parallel", ["Data", "Alone", "With one worker", "Speed-up"], found)


def shards(session: Session, _: list[str]) -> None:
    """Two shards behind postgres_fdw, which reaches them through this server's own socket."""
    words = DATASETS["words"]
    session.load(words)
    session.execute("CREATE EXTENSION postgres_fdw; CREATE TABLE sharded (v text) PARTITION BY HASH (v);"
                    "CREATE TABLE parts (v text) PARTITION BY HASH (v)")
    host = session.value("SELECT current_setting('unix_socket_directories')")
    for n in (0, 1):
        bounds = f"FOR VALUES WITH (MODULUS 2, REMAINDER {n})"
        session.execute(f"""
            CREATE TABLE part{n} PARTITION OF parts {bounds};
            CREATE SERVER shard{n} FOREIGN DATA WRAPPER postgres_fdw
                OPTIONS (host {literal(host)}, dbname 'postgres', extensions 'metricidx', fetch_size '10');
            CREATE USER MAPPING FOR CURRENT_USER SERVER shard{n};
            CREATE FOREIGN TABLE sharded{n} PARTITION OF sharded {bounds}
                SERVER shard{n} OPTIONS (table_name 'part{n}')""")
    session.execute("INSERT INTO parts TABLE words; CREATE INDEX ON parts USING spbtree (v)")
    session.execute("VACUUM (ANALYZE, FREEZE) parts, sharded0, sharded1")
    centres = session.queries(words)
    peer = session.scan([f"SELECT levenshtein(v, {literal(q)}) FROM words ORDER BY 1 LIMIT 10"
                         for q in centres])
    run = session.run(nearest(words, centres, table="sharded"), "Merge Append")
    run.require_answers(peer)
    session.execute("DROP TABLE sharded, parts; DROP EXTENSION postgres_fdw CASCADE")
    table("shards", ["Two shards", "`levenshtein` scan of one table", "Speed-up"],
          [[ms(run.mean), ms(peer.mean), times(peer.mean / run.mean)]])
