"""The planner's estimates and choices, and approximate search."""

import statistics

from bench.datasets import DATASETS, Dataset
from bench.report import ms, number, percent, table, times
from bench.session import PLAIN_SCAN, Run, Session, nearest, progress, within

RADII = {"words": (1, 2, 3), "hashes": (4, 6, 8), "histograms": (0.02, 0.03, 0.05),
         "synthetic": (0.08, 0.12, 0.2)}


def accuracy(actual: float, estimated: float) -> float:
    """As the SPB-tree paper defines it."""
    return 1 - abs(actual - estimated) / actual


def planned_rows(session: Session, statement: str) -> float:
    return float(session.value(f"EXPLAIN (FORMAT JSON) {statement}")[0]["Plan"]["Plan Rows"])


def estimates(session: Session, _: list[str]) -> None:
    rows = []
    for name, radii in RADII.items():
        dataset = DATASETS[name]
        session.load(dataset)
        session.index(name, "spbtree")
        centres = dataset.queries(session.seed, 500)
        works = {f"nearest => {k}": nearest(dataset, centres, k) for k in (1, 8, 32)}
        works |= {f"radius => {radius}": within(dataset, centres, radius) for radius in radii}
        scores = []
        errors = []
        for question, statements in works.items():
            session.checked(statements[:5], force=True)
            run = session.run(statements, "_index", force=True)
            expected = session.rows(f"SELECT * FROM metricidx_estimate('{name}_index', {question})")[0]
            scores.append((accuracy(run.distances, expected[1]), accuracy(run.pages, expected[2])))
            progress(f"{name} {question}: {run.distances:.0f} and {run.pages:.0f} for {expected}")
            if question.startswith("radius"):
                ratios = (planned_rows(session, statement) / max(len(answer), 1)
                          for statement, answer in zip(statements, run.answers))
                errors.append(times(statistics.median(max(r, 1 / r) for r in ratios)))
        rows.append([name, *(percent(statistics.fmean(column)) for column in zip(*scores)),
                     ", ".join(errors)])
    table("estimates", ["Data", "Accuracy of distances", "Accuracy of pages",
                        "Median error of rows, at three radii"], rows)


PLANS = (PLAIN_SCAN,
         {"enable_seqscan": "off", "enable_bitmapscan": "off", "enable_sort": "off"},
         {"enable_seqscan": "off", "enable_indexscan": "off"})


def quicker_of_two(session: Session, statements: list[str]) -> Run:
    """One pass alone may pay for the first touch of pages, or for a pause of the machine."""
    return min((session.run(statements, "") for _ in range(2)), key=lambda run: run.mean)


def shapes(radii: tuple[float, ...]) -> list[str]:
    """A distance from the query stands for {0}, and its operator for {1}."""
    forms = []
    for k in (10, 1000):
        forms += [f"SELECT sum(d) FROM (SELECT 1 - ({{0}}) / 9 d FROM swept ORDER BY 1 DESC LIMIT {k}) s",
                  f"SELECT sum(f) FROM (SELECT f FROM swept ORDER BY {{0}}, id LIMIT {k}) s",
                  f"SELECT sum(f) FROM (SELECT DISTINCT {{0}} d, f FROM swept ORDER BY 1, 2 LIMIT {k}) s",
                  "SELECT sum(d) FROM (SELECT o.v {1} me.v d FROM swept me, swept o WHERE me.id = 7777 "
                  f"ORDER BY 1 LIMIT {k}) s"]
    for radius in (radii[0], radii[2], radii[-1]):
        forms += [f"SELECT sum(f) FROM swept WHERE 1 - ({{0}}) >= 1 - {radius}",
                  f"SELECT sum(f) FROM swept WHERE {{0}} <= {radius} OR id = 5",
                  "SELECT sum(f) FROM swept s WHERE EXISTS (SELECT FROM swept c "
                  f"WHERE c.id IN (11, 2222, 33333) AND s.v {{1}} c.v <= {radius})"]
    return forms


def filtered_forms(radii: tuple[float, ...]) -> list[str]:
    """For 1,000 tenants."""
    filters = ("f / 100 = 3", "f / 100 IN (3, 50, 700)", "f / 100 < 100", "f / 100 >= 100", "true")
    forms = [f"SELECT sum(d) FROM (SELECT {{0}} d FROM swept WHERE {condition} ORDER BY 1 LIMIT {k}) s"
             for condition in filters for k in (10, 1000)]
    return forms + [f"SELECT sum(f) FROM swept WHERE {condition} AND {{0}} <= {radius}"
                    for condition in filters for radius in (radii[0], radii[2])]


def loss_of(session: Session, dataset: Dataset, form: str) -> float:
    """The time of the planner's choice, as a multiple of the best that can be forced."""
    statements = [form.format(dataset.distance(q), dataset.operator) for q in session.queries(dataset)[:5]]
    # A form with no query is the same five times, and only its first run would be a search.
    statements = list(dict.fromkeys(statements))
    chosen = quicker_of_two(session, statements)
    best = chosen.mean
    for settings in PLANS:
        with session.settings(settings):
            forced = quicker_of_two(session, statements)
        chosen.require_answers(forced)
        best = min(best, forced.mean)
    if chosen.mean > 2 * best:
        progress(f"{dataset.name}: {ms(chosen.mean)} instead of {ms(best)} for {form}")
    return chosen.mean / best


def choices(session: Session, _: list[str]) -> None:
    rows = []
    for name, radii in (("words", (1, 3, 5, 7, 9, 20)), ("histograms", (0.02, 0.1, 0.2, 0.4, 2))):
        dataset = DATASETS[name]
        session.load(dataset)
        session.execute("CREATE TABLE swept AS SELECT (row_number() OVER ())::int AS id, v, "
                        f"(random() * 1e5)::int AS f FROM {name}")
        session.execute("ALTER TABLE swept ADD PRIMARY KEY (id)")
        session.execute("VACUUM (ANALYZE, FREEZE) swept")
        session.index("swept", "spbtree")
        forms = [f"SELECT sum(d) FROM (SELECT {{}} d FROM swept WHERE f < {share * 1e5:.0f} "
                 f"ORDER BY 1 LIMIT {k}) s"
                 for k in (1, 10, 100, 1000, 10_000, 100_000) for share in (1, 0.1, 0.01, 0.001, 0.0001)]
        forms += [f"SELECT sum(f) FROM swept WHERE f < {share * 1e5:.0f} AND {{}} <= {radius}"
                  for radius in radii for share in (1, 0.01)]
        losses = [loss_of(session, dataset, form) for form in forms + shapes(radii)]
        session.execute("DROP INDEX swept_index")
        session.execute("CREATE INDEX swept_index ON swept USING spbtree ((f / 100), v)")
        session.execute("ANALYZE swept")
        losses += [loss_of(session, dataset, form) for form in filtered_forms(radii)]
        session.execute("DROP TABLE swept")
        rows.append([name, str(len(losses)), str(sum(loss > 2 for loss in losses)), times(max(losses))])
    table("choices", ["Data", "Queries in the sweep", "More than 2× slower than the best plan",
                      "Worst"], rows)


def epsilon(session: Session, _: list[str]) -> None:
    rows = []
    for dataset in (DATASETS["images"], DATASETS["proteins"]):
        session.load(dataset)
        session.index(dataset.name, "spbtree")
        statements = nearest(dataset, session.queries(dataset))
        exact = session.scan(statements)
        for slack in (0, 0.1, 0.25, 0.5, 1, 2):
            with session.settings({"metricidx.epsilon": str(slack)}):
                run = session.run(statements, "_index")
            pairs = list(zip(run.answers, exact.answers))
            if any(a > (1 + slack) * b for ours, true in pairs for a, b in zip(ours, true, strict=True)):
                raise SystemExit(f"an answer breaks the guarantee of epsilon = {slack}")
            recall = statistics.fmean(distance <= true[-1] for ours, true in pairs for distance in ours)
            rows.append([dataset.name, str(slack), ms(run.mean), number(run.distances), percent(recall)])
    table("epsilon", ["Data", "`epsilon`", "Time", "Distances", "Recall"], rows)
