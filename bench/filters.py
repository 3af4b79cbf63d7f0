"""Filter columns beside a partial index that holds only the rows that pass, and a second sort key."""

from dataclasses import dataclass

from bench.datasets import DATASETS, Dataset, cities_with_countries
from bench.report import ms, number, table, times
from bench.session import PLAIN_SCAN, Run, Session
from bench.targets import verdict
from bench.turns import median_passes

FILTER_TARGET = 2
SECOND_KEY_TARGET = 2.5

PLACES = Dataset(cities_with_countries, "text", "<~>")


@dataclass(frozen=True)
class Work:
    label: str
    dataset: Dataset
    tenant: str  # an expression of v
    wanted: str
    key: str = "v"


def one_of(name: str, tenants: int) -> Work:
    return Work(f"{name}, 1 of {tenants:,} tenants", DATASETS[name],
                f"abs(hashtext(v::text) % {tenants})", "3")


WORKS = (
    one_of("words", 10), one_of("words", 100), one_of("words", 1000),
    Work("words, a run of 5% of the sorted list", DATASETS["words"],
         'ntile(20) OVER (ORDER BY v COLLATE "C")', "10"),
    one_of("images", 100),
    Work("cities of the United States", PLACES, "left(v, 2)", "'US'", "substr(v, 3)"),
    Work("cities of Estonia", PLACES, "left(v, 2)", "'EE'", "substr(v, 3)"),
)


def compare(session: Session, work: Work) -> list[str]:
    session.load(work.dataset)
    indexes = {"filtered": "(tenant, v)", "peer": f"(v) WHERE tenant = {work.wanted}"}
    for name, columns in indexes.items():
        session.execute(f"CREATE TABLE {name} AS SELECT {work.tenant} AS tenant, {work.key} AS v "
                        f"FROM {work.dataset.name}")
        session.execute(f"CREATE INDEX {name}_index ON {name} USING spbtree {columns}")
        session.execute(f"VACUUM (ANALYZE, FREEZE) {name}")
    session.execute("CHECKPOINT")
    centres = [query[2:] if work.dataset is PLACES else query for query in session.queries(work.dataset)]
    statements = [[f"SELECT {work.dataset.distance(centre)} FROM {name} WHERE tenant = {work.wanted} "
                   "ORDER BY 1 LIMIT 10" for centre in centres] for name in indexes]
    for name, queries in zip(indexes, statements):
        session.require_plan(queries[0], f"{name}_index")
    ours, peer = median_passes(session, *statements)
    with session.settings(PLAIN_SCAN):
        ours.require_answers(session.run(statements[0], "Seq Scan"))
    rows = session.value(f"SELECT count(*) FROM peer WHERE tenant = {work.wanted}")
    session.execute("DROP TABLE filtered, peer")
    return [work.label, number(rows), *timings(ours, peer, FILTER_TARGET)]


def second_key(session: Session) -> list[str]:
    words = DATASETS["words"]
    session.load(words)
    session.execute("CREATE TABLE ranked AS SELECT hashtext(v) AS id, v FROM words")
    session.execute("VACUUM (ANALYZE, FREEZE) ranked")
    session.index("ranked", "spbtree")
    distances = [words.distance(centre) for centre in session.queries(words)]
    both = [f"SELECT id FROM ranked ORDER BY {distance}, id LIMIT 10" for distance in distances]
    session.checked(both[:10])
    one = [f"SELECT id FROM ranked ORDER BY {distance} LIMIT 10" for distance in distances]
    ours, peer = median_passes(session, both, one)
    rows = session.value("SELECT count(*) FROM ranked")
    session.execute("DROP TABLE ranked")
    return ["words, `ORDER BY distance, id`", number(rows), *timings(ours, peer, SECOND_KEY_TARGET)]


def timings(ours: Run, peer: Run, target: float) -> list[str]:
    ratio = ours.mean / peer.mean
    return [ms(ours.mean), number(ours.pages), ms(peer.mean), number(peer.pages), times(ratio),
            verdict(ratio <= target, f"at most {times(target)}")]


def filters(session: Session, _: list[str]) -> None:
    table("filters", ["10 nearest", "Rows that pass", "Time", "Pages", "Peer's time",
                      "Peer's pages", "Ratio", "Target"],
          [compare(session, work) for work in WORKS] + [second_key(session)])
