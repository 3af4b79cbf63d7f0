"""Connections with different settings, which run the same statements in turn."""

from collections.abc import Callable, Sequence

from bench.session import FORCED, PLAIN_SCAN, Run, Session


class Connection:
    """It keeps its cache from one statement to the next. Plans must contain `node`."""

    def __init__(self, like: Session, node: str, settings: dict[str, str]) -> None:
        self.session = Session(like.seed, like.quick)
        self.node = node
        for name, value in settings.items():
            self.session.execute(f"SET {name} = '{value}'")

    def run(self, statement: str) -> Run:
        return self.session.run([statement], self.node, reset=False)

    def forget(self) -> None:
        self.session.execute("SELECT metricidx_dcache_reset()")


def with_mode(session: Session, node: str, mode: str, force: bool = False) -> Connection:
    return Connection(session, node, (FORCED if force else {}) | {"metricidx.dcache": mode})


def scanner(session: Session) -> Connection:
    return Connection(session, "Seq Scan", PLAIN_SCAN)


def in_turns(connections: Sequence[Connection], statements: Sequence[str],
             before_each: Callable[[], None] = lambda: None, rotate: bool = True) -> list[Run]:
    """A drift in the machine's speed hits all alike. Every answer must be the last connection's."""
    runs = [Run([], []) for _ in connections]
    for turn, statement in enumerate(statements):
        before_each()
        for offset in range(len(connections)):
            which = (offset + (turn if rotate else 0)) % len(connections)
            one = connections[which].run(statement)
            runs[which].seconds += one.seconds
            runs[which].answers += one.answers
            runs[which].work += one.work
    for run in runs:
        run.require_answers(runs[-1])
    return runs


def median_passes(session: Session, *lists: list[str], node: str = "") -> list[Run]:
    """The median of five passes over each list of statements. The lists take turns."""
    passes: list[list[Run]] = [[] for _ in lists]
    for _ in range(5):
        for runs, statements in zip(passes, lists):
            runs.append(session.run(statements, node))
    return [sorted(runs, key=lambda run: run.mean)[len(runs) // 2] for runs in passes]
