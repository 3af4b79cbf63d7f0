"""The index methods beside one another, and beside the papers."""

from bench.datasets import DATASETS, literal
from bench.report import megabytes, ms, number, percent, seconds, table, times
from bench.session import Session, nearest, progress, within

METHODS = ("spbtree", "mtree", "dsacltree")


def compare(session: Session, names: list[str]) -> None:
    rows = []
    for dataset in map(DATASETS.__getitem__, names):
        session.load(dataset)
        statements = nearest(dataset, session.queries(dataset)[:50])
        rows.append([dataset.name, ms(session.scan(statements).mean)])
        for method in METHODS:
            build = session.index(dataset.name, method, dataset.opclass)
            run = session.checked(statements, force=True)
            rows[-1].append(f"{ms(run.mean)} ({seconds(build.seconds)}, {megabytes(build.size)})")
    table("methods", ["Data", "Scan", *METHODS], rows)


# Each is a method, its storage parameters, and the tree on SP-GiST.
ALL_METHODS = [("spbtree", "", ""), ("spbtree", "curve = lexical", ""), ("spbtree", "curve = mindex", ""),
               ("mtree", "", ""), ("mtree", "slim_down = on", ""), ("dsacltree", "", ""),
               *(("spgist", "", tree) for tree in ("vp", "mvp", "bk", "gh", "gnat", "mb", "sa"))]
CLASSES = {"words": "text_levenshtein_ops", "hashes": "int8_hamming_ops", "histograms": "float4_l2_ops"}


def side_by_side(session: Session, _: list[str]) -> None:
    """A cell is the time for the 10 nearest, the share of the rows measured, and the build's time."""
    session.execute("CREATE EXTENSION IF NOT EXISTS metricidx_trees")
    rows = [["A scan"]] + [[f"`{tree or method}`" + (f", `{options}`" if options else "")]
                           for method, options, tree in ALL_METHODS]
    for name, opclass in CLASSES.items():
        session.load(DATASETS[name])
        count = session.value(f"SELECT count(*) FROM {name}")
        statements = nearest(DATASETS[name], session.queries(DATASETS[name])[:30])
        rows[0].append(ms(session.scan(statements).mean))
        for row, (method, options, tree) in zip(rows[1:], ALL_METHODS):
            if tree == "bk" and name == "histograms":
                row.append("needs integers")
                continue
            build = session.index(name, method, f"{opclass} (tree = {tree})" if tree else "", options)
            run = session.checked(statements, force=True)
            row.append(f"{ms(run.mean)} / {percent(run.distances / count)} / {seconds(build.seconds)}")
    table("side_by_side", ["Method", *CLASSES], rows)


def some_words(session: Session) -> None:
    session.load(DATASETS["words"])
    if not session.exists("some_words"):
        session.execute("CREATE TABLE some_words AS SELECT v FROM words ORDER BY md5(v) LIMIT 100000")
        session.execute("VACUUM (ANALYZE, FREEZE) some_words")


def mtree(session: Session, _: list[str]) -> None:
    some_words(session)
    session.load(DATASETS["polygons"])
    centres = session.queries(DATASETS["words"])
    peer = session.scan([f"SELECT levenshtein(v, {literal(query)}) FROM some_words "
                         "ORDER BY 1 LIMIT 10" for query in centres])
    rows = []
    for relation, dataset in (("some_words", DATASETS["words"]), ("polygons", DATASETS["polygons"])):
        statements = nearest(dataset, session.queries(dataset), table=relation)
        for options in ("", "pivots = 0", "pivots = 8", "pivots = 64", "pivots = 0, build = insert",
                        "pivots = 0, insertion = multi_way", "pivots = 0, reinsert = on",
                        "pivots = 0, slim_down = on"):
            build = session.index(relation, "mtree", options=options)
            run = session.checked(statements, force=bool(options))
            rows.append([dataset.name, f"`{options}`" if options else "default", ms(build.seconds),
                         number(build.distances), ms(run.mean), number(run.distances),
                         number(run.pages),
                         times(peer.mean / run.mean) if relation == "some_words" else ""])
    table("mtree", ["100,000 rows of", "Options", "Build", "Build distances a row", "Query",
                    "Distances", "Pages", "Against `levenshtein`"], rows)


def dsacltree(session: Session, _: list[str]) -> None:
    some_words(session)
    words, histograms = DATASETS["words"], DATASETS["histograms"]
    session.load(histograms)
    centres = session.queries(histograms)[:50]
    pooled = " UNION ALL ".join(f"SELECT {histograms.distance(q)} d FROM histograms" for q in centres)
    radii = session.value("SELECT percentile_disc('{0.0001,0.001,0.01}'::float8[]) "
                          f"WITHIN GROUP (ORDER BY d) FROM ({pooled}) s")
    works = {
        "some_words": {f"radius {radius}": within(words, session.queries(words)[:50], radius, "some_words")
                       for radius in (1, 2, 3, 4)},
        "histograms": {share: within(histograms, centres, radius)
                       for share, radius in zip(("0.01%", "0.1%", "1%"), radii)},
    }
    for relation, searches in works.items():
        rows = []
        for method, options in (("dsacltree", ""), ("dsacltree", "arity = 4"), ("dsacltree", "arity = 16"),
                                ("mtree", "pivots = 0, build = insert"), ("mtree", "")):
            session.index(relation, method, options=options)
            pages, fill = session.rows("SELECT leaf_pages + inner_pages, fill "
                                       f"FROM metricidx_info('{relation}_index')")[0]
            runs = [session.checked(statements, force=True) for statements in searches.values()]
            rows.append([method + (f" `{options}`" if options else ""), number(pages), percent(fill),
                         *(f"{ms(run.mean)} / {number(run.distances)} / {number(run.pages)}"
                           for run in runs)])
        table(f"dsacltree_{relation}", ["Index", "Pages", "Fill", *searches], rows)


def paper(session: Session, _: list[str]) -> None:
    """The SPB-tree paper's experiment: the 8 nearest words."""
    words = DATASETS["words"]
    session.load(words)
    statements = nearest(words, session.queries(words), k=8)
    rows = []
    for options in ("", "curve = z", "mapping = pivots", "pivots = 3", "pivots = 5",
                    "pivots = 5, curve = z", "pivots = 5, curve = none", "pivots = 9", "pivots = 32"):
        build = session.index("words", "spbtree", options=options)
        run = session.checked(statements, force=True)
        rows.append([f"`{options}`" if options else "default", number(run.distances),
                     number(run.pages), ms(run.mean), number(build.distances)])
    table("paper", ["Options", "Distances", "Pages", "Time", "Build distances a row"], rows)


def churn(session: Session, _: list[str]) -> None:
    """An index that was created empty, beside the same one after REINDEX."""
    # Points that drift along one axis. One in twenty is a set large enough for the object file.
    def insert(count: int, drift: str, order: str) -> None:
        session.execute(f"""
            INSERT INTO churned
            SELECT array_agg(ARRAY[x + random() / 50, y + random() / 50]::real[])
            FROM (SELECT i, random() + {drift} x, random() y FROM generate_series(1, {count}) i) c,
                 generate_series(1, CASE WHEN i % 20 = 0 THEN 60 ELSE 4 END)
            GROUP BY i, x ORDER BY {order}""")

    def measure() -> tuple[float, int]:
        session.checked(statements, force=True)
        return (session.checked(statements, force=True).mean,
                session.value("SELECT pg_relation_size('churned_index')"))

    found = []
    for method in METHODS:
        found.append([method])
        for rounds in (10, 0):
            progress(f"{method}: {rounds} rounds of churn")
            session.execute("SELECT setseed(0); CREATE TABLE churned (v real[]); CREATE INDEX churned_index "
                            f"ON churned USING {method} (v float4_hausdorff_ops)")
            insert(30_000, "0", "i" if rounds else "x")
            for step in range(rounds):
                session.execute("DELETE FROM churned WHERE random() < 0.9")
                session.execute("VACUUM churned")
                insert(27_000, f"0.3 * {step + 1}", "i")
            session.execute("VACUUM ANALYZE churned")
            centres = session.rows("SELECT v[1:2]::text FROM churned ORDER BY random() LIMIT 100")
            statements = nearest(DATASETS["clouds"], [centre for centre, in centres], table="churned")
            worn = measure()
            session.execute("REINDEX TABLE churned")
            fresh = measure()
            found[-1] += [times(worn[1] / fresh[1]), times(worn[0] / fresh[0])]
            session.execute("DROP TABLE churned")
    table("churn", ["Method", "Size after churn", "Query time", "Size after a sorted load", "Query time"],
          found)
