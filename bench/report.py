"""Markdown tables, printed and saved."""

from collections.abc import Sequence
from pathlib import Path

OUT = Path("bench/out")


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.95 else f"{value:.3g}"


def ms(seconds: float) -> str:
    return f"{number(seconds * 1000)} ms"


def times(ratio: float) -> str:
    return f"{number(ratio)}×"


def megabytes(size: float) -> str:
    return f"{number(size / 2**20)} MB"


def percent(share: float) -> str:
    return f"{number(share * 100)}%"


def table(name: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    text = "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])
    OUT.mkdir(exist_ok=True)
    (OUT / f"{name}.md").write_text(text, encoding="utf-8")
    print(f"\n{name}\n\n{text}", flush=True)
