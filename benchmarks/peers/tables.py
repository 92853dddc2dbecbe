"""Markdown tables of times and ratios."""

import math
import statistics
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from driver import BUILDS
from model import NoRatio


def figure(value: float) -> str:
    """Two significant digits, as the measurements have no more."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:.{max(1, 1 - math.floor(math.log10(rounded)))}f}"


def duration(seconds: float) -> str:
    scale, unit = next(u for u in ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")) if seconds >= u[0] * 0.995)
    return f"{figure(seconds / scale)} {unit}"


def megabytes(size: float) -> str:
    return f"{figure(size / 1e6)} MB"


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


@dataclass
class Result:
    """The median times of one case, by name. A note stands in for a time that is missing, or adds to it."""

    name: str
    seconds: dict[str, float] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)

    def time(self, key: str) -> str:
        parts = [duration(self.seconds[key]) if key in self.seconds else "", self.notes.get(key, "")]
        return ", ".join(filter(None, parts))

    def ratio(self, peer: str, mode: str, build: str = "portable") -> float | None:
        """A peer that we compile has a time for each build."""
        theirs = self.seconds.get(f"{peer} {build}", self.seconds.get(peer))
        ours = self.seconds.get(f"{mode} {build}")
        return theirs / ours if theirs and ours else None


def ratio_text(ratio: float | None) -> str:
    return f"{figure(ratio)}x" if ratio else ""


@dataclass(frozen=True)
class Comparison:
    """The peer's time over ours."""

    title: str
    peer: str
    mode: str

    def row(self, results: list[Result]) -> list[str]:
        found = {b: {r.name: x for r in results if (x := r.ratio(self.peer, self.mode, b))} for b in BUILDS}
        if not all(found.values()):
            return [self.title, "0", *[""] * 4]
        ratios = found["portable"]
        means = [ratio_text(statistics.geometric_mean(found[build].values())) for build in BUILDS]
        ends = [
            f"{ratio_text(ratios[n])} {n}"
            for n in (min(ratios, key=ratios.__getitem__), max(ratios, key=ratios.__getitem__))
        ]
        return [self.title, str(len(ratios)), *means, *ends]


def summary(comparisons: list[Comparison], results: list[Result]) -> str:
    header = ["their time over ours", "cases", "portable", "native", "worst", "best"]
    return table(header, (comparison.row(results) for comparison in comparisons))


def details(columns: dict[str, str], results: list[Result]) -> str:
    """The columns are titles, and the names of times or notes."""
    return table(["case", *columns], ([r.name, *map(r.time, columns.values())] for r in results))


@contextmanager
def noted(result: Result, key: str) -> Iterator[None]:
    """Puts the reason for a missing time in its place."""
    try:
        yield
    except NoRatio as problem:
        result.notes[key] = str(problem)
