"""Models over the rows of a table, each with a way to simulate its data. The peers repeat their numbers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import signal, special

Columns = dict[str, Any]
Nodes = list[dict[str, Any]]

SWITCHES = [[0.9820939, 0.0179061], [0.0503587, 0.9496413]]
FIRST_REGIME = [0.7376964409183063, 0.26230355908169367]


@dataclass(frozen=True)
class RowModel:
    """`rows` is the size of the table in the suite."""

    nodes: Nodes
    simulate: Callable[[Generator, int], Columns]
    rows: int = 0
    targets: list[str] = field(default_factory=list)
    parameters: dict[str, float] = field(default_factory=dict)


def node(name: str, equation: str | list[str], initial: str = "", **more: Any) -> dict[str, Any]:
    return {"name": name, "equation": equation, **more} | ({"initial": {"equation": initial}} if initial else {})


def learned(name: str, states: list[str], given: list[str], rows: int) -> dict[str, Any]:
    row = [1 / len(states)] * len(states)
    table = {"given": given, "probabilities": [row] * rows} if given else {"probabilities": row}
    return {"name": name, "states": states, "learn": True, **table}


def walk(rng: Generator, count: int, start: float, sd: float) -> Any:
    return start + np.cumsum(rng.normal(0, sd, count))


def only(rows: list[int], cells: Any) -> list[str]:
    """Rows count from 1, and the others are empty."""
    return [str(cell) if row in rows else "" for row, cell in enumerate(cells, 1)]


def bounds(values: Any, limit: float) -> Any:
    return np.where(values > limit, f">{limit}", f"<{limit}")


def survey(rng: Generator, count: int) -> Columns:
    """The cells are missing about as often as in the suite."""
    drawn: Columns = {}
    columns = {}
    tables = [rng.dirichlet([3] * len(n["states"]), [3] * len(n.get("given", []))) for n in SURVEY]
    for entry, table, missing in zip(SURVEY, tables, (0, 0.21, 0.04, 0.06), strict=True):
        rows = table[tuple(drawn[parent] for parent in entry.get("given", []))]
        drawn[entry["name"]] = (rng.random((count, 1)) > rows.cumsum(axis=-1)[..., :-1]).sum(axis=-1)
        states = np.array(entry["states"])[drawn[entry["name"]]]
        columns[entry["name"]] = np.where(rng.random(count) < missing, "", states)
    return columns


def lifetimes(rng: Generator, count: int) -> Columns:
    """About a quarter are censored, and no two rows are alike."""
    load = rng.normal(0, 1, count)
    life = np.exp(3 - 0.5 * load) * rng.weibull(1.4, count)
    return {"Load": load, "Life": np.where(life > 27, ">27", life.astype(str))}


def eruptions(rng: Generator, count: int) -> Columns:
    is_long = rng.random(count) < 0.64
    eruption = np.where(is_long, rng.normal(4.3, 0.41, count), rng.normal(2, 0.26, count))
    waiting = np.where(is_long, 56 + 5.5 * eruption, 42 + 6.3 * eruption)
    return {"Eruption": eruption, "Waiting": rng.normal(waiting, 5.6)}


def flows(rng: Generator, count: int) -> Columns:
    return {"Flow": rng.normal(walk(rng, count, 1100, 1469.1**0.5), 15099**0.5)}


def outputs(rng: Generator, count: int) -> Columns:
    """The last 8 rows are a forecast."""
    level = walk(rng, count, 790, 0.7) + np.cumsum(walk(rng, count, 0.8, 0.2))
    return {"Output": [*rng.normal(level, 0.2)[:-8], *[""] * 8]}


def rates(rng: Generator, count: int) -> Columns:
    regimes = [0]
    for chance in rng.random(count - 1):
        regimes.append(int(chance > SWITCHES[regimes[-1]][0]))
    return {"Rate": rng.normal(np.where(regimes, 9.556793, 3.70877), 2.107562)}


def disasters(rng: Generator, count: int) -> Columns:
    return {"Disasters": rng.poisson(np.exp(walk(rng, count, 1, 0.15)))}


def returns(rng: Generator, count: int) -> Columns:
    log_variance = signal.lfilter([1], [1, -0.98], rng.normal(0, 0.15, count)) - 0.4
    return {"Return": rng.normal(0, np.exp(log_variance / 2))}


def inspections(rng: Generator, count: int) -> Columns:
    depth = np.cumsum(rng.gamma(2, 0.1, count))
    gauge = rng.normal(depth, 0.25).astype(str)
    gauge[3], gauge[11] = bounds(float(gauge[3]), 1), bounds(float(gauge[11]), 2)
    stain = np.where(rng.random(count) < special.expit(2 * (depth - 3)), "yes", "no")
    return {
        "Depth": only([15], bounds(depth, 3)),
        "Gauge": only([4, 8, 12, 16], gauge),
        "Stain": only([6, 10, 14, 17], stain),
    }


def sightings(rng: Generator, count: int) -> Columns:
    x, y = (
        walk(rng, count, at, 0.1) + np.cumsum(walk(rng, count, speed, 0.08)) for at, speed in ((20, 0.6), (12, 0.5))
    )
    return {"Range": rng.normal(np.hypot(x, y), 0.4), "Bearing": rng.normal(np.arctan(y / x), 0.025)}


def readings(rng: Generator, count: int) -> Columns:
    reading = rng.normal(np.cumsum(rng.gamma(4, 0.1) * rng.lognormal(0, 0.5, count)), 0.3)
    return {"Reading": only(list(range(2, count + 1, 2)), np.where(reading > 5, ">5", reading.astype(str)))}


SURVEY = [
    learned("Sex", ["F", "M"], [], 1),
    learned("Education", ["P", "S", "PS"], ["Sex"], 2),
    learned("Income", ["low", "mid", "high"], ["Education"], 3),
    learned("Vote", ["Y", "N", "U", "A"], ["Sex", "Income"], 6),
]
LIFETIMES = [{"name": "Load", "input": True}, node("Life", "weibull(shape, exp(b0 + b1*Load))")]
ERUPTIONS = [
    learned("Kind", ["short", "long"], [], 1),
    node("Eruption", ["normal(m1, s1)", "normal(m2, s2)"], given=["Kind"]),
    node("Waiting", ["normal(a1 + b1*Eruption, r1)", "normal(a2 + b2*Eruption, r2)"], given=["Kind"]),
]
ERUPTIONS_START = {"m1": 2, "m2": 4, "s1": 0.5, "s2": 0.5, "a1": 50, "a2": 80, "b1": 0, "b2": 0, "r1": 8, "r2": 8}
LEVEL = [
    node("Level", "normal(previous(Level), sqrt(1469.1))", "normal(0, sqrt(10000000))"),
    node("Flow", "normal(Level, sqrt(15099))"),
]
TREND = [
    node("Level", "normal(previous(Level) + previous(Slope), 0.7)", "normal(790, 10)"),
    node("Slope", "normal(previous(Slope), 0.2)", "normal(0.8, 1)"),
    node("Output", "normal(Level, 0.2)"),
]
REGIMES = [
    {
        "name": "Regime",
        "states": ["low", "high"],
        "given": ["previous(Regime)"],
        "probabilities": SWITCHES,
        "initial": {"probabilities": FIRST_REGIME},
    },
    node("Rate", ["normal(3.70877, 2.107562)", "normal(9.556793, 2.107562)"], given=["Regime"]),
]
COUNTS = [
    node("LogRate", "normal(previous(LogRate), 0.15)", "normal(1, 1)"),
    node("Disasters", "poisson(exp(LogRate))"),
]
VOLATILITY = [
    node("LogVariance", "normal(-0.4 + 0.98*(previous(LogVariance) + 0.4), 0.15)", "normal(-0.4, 0.75)"),
    node("Return", "normal(0, exp(LogVariance/2))"),
]
CORROSION = [
    node("Depth", "previous(Depth) + gamma(2, 0.1)", "gamma(2, 0.1)"),
    node("Gauge", "normal(Depth, 0.25)"),
    {"name": "Stain", "states": ["no", "yes"], "logits": [0, "2*(Depth - 3)"]},
]
TRACKER = [
    node("X", "normal(previous(X) + previous(U), 0.1)", "normal(20, 2)"),
    node("Y", "normal(previous(Y) + previous(V), 0.1)", "normal(12, 2)"),
    node("U", "normal(previous(U), 0.08)", "normal(0.6, 0.3)"),
    node("V", "normal(previous(V), 0.08)", "normal(0.5, 0.3)"),
    node("Range", "normal(sqrt(X^2 + Y^2), 0.4)"),
    node("Bearing", "normal(atan(Y / X), 0.025)"),
]
WEAR = [
    node("Rate", "gamma(4, 0.1)", static=True),
    node("Depth", "previous(Depth) + lognormal(log(Rate), 0.5)", "lognormal(log(Rate), 0.5)"),
    node("Reading", "normal(Depth, 0.3)"),
]

MODELS = {
    "chile": RowModel(SURVEY, survey, 2700),
    "lifetimes": RowModel(LIFETIMES, lifetimes, parameters={"shape": 1, "b0": 2, "b1": 0}),
    "eruptions": RowModel(ERUPTIONS, eruptions, parameters=ERUPTIONS_START),
    "nile": RowModel(LEVEL, flows, 100, ["Level"]),
    "trend": RowModel(TREND, outputs, 211, ["Level", "Slope"]),
    "fedfunds": RowModel(REGIMES, rates, 226, ["Regime"]),
    "coal": RowModel(COUNTS, disasters, 112, ["LogRate"]),
    "sp500": RowModel(VOLATILITY, returns, 2780, ["LogVariance"]),
    "corrosion": RowModel(CORROSION, inspections, 20, ["Depth"]),
    "tracker": RowModel(TRACKER, sightings, 20, ["X", "Y", "U", "V"]),
    "wear": RowModel(WEAR, readings, 14, ["Rate", "Depth"]),
}
