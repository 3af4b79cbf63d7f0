"""Markdown tables, which are printed and saved, and plots."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.figure import Figure

OUT = Path("bench/out")


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.95 else f"{value:.3g}"


def ms(seconds: float) -> str:
    return f"{number(seconds * 1000)} ms"


def seconds(value: float) -> str:
    return f"{number(value)} s"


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


def plot(name: str, lines: Mapping[str, Sequence[tuple[float, float]]], x: str, y: str,
         x_scale: str = "linear") -> None:
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    for label, points in lines.items():
        axes.plot(*zip(*points), marker="." if len(points) > 1 else "*",
                  markersize=6 if len(points) > 1 else 12, label=label)
    axes.set(xlabel=x, ylabel=y, xscale=x_scale, yscale="log")
    axes.yaxis.set_major_formatter(lambda value, _: number(value))
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))  # beside the axes, where it hides no line
    figure.savefig(OUT / f"{name}.png", dpi=110)


def bars(name: str, pairs: Mapping[str, tuple[float, float, str]]) -> None:
    """Each pair is our seconds, the peer's, and the peer's name."""
    figure = Figure(figsize=(8, 0.8 + 0.4 * len(pairs)), layout="constrained")
    axes = figure.subplots()
    for place, (ours, theirs, peer) in enumerate(pairs.values()):
        for offset, value, colour, text in ((-0.2, ours, "C0", f"spbtree, {times(theirs / ours)} as fast"),
                                            (0.2, theirs, "silver", peer)):
            bar = axes.barh(place + offset, 1000 * value, 0.4, color=colour)
            axes.bar_label(bar, [text], padding=3, fontsize=8)
    axes.set(xscale="log", xlim=(0.05, 30_000), ylim=(len(pairs) - 0.4, -0.6), xlabel="mean ms a query")
    axes.set_yticks(range(len(pairs)), list(pairs))
    axes.xaxis.set_major_formatter(lambda value, _: number(value))
    figure.savefig(OUT / f"{name}.png", dpi=100)
