"""Discrete influence diagrams, beside pyAgrum."""

import json
import math
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyagrum as gum
from answers import FAULT
from driver import BUILDS, Bench
from model import NoRatio
from tables import Comparison, Result, details, noted, summary
from timing import interleaved, median_seconds

Nodes = list[dict[str, Any]]
STATES = ["low", "middle", "high"]
# XMLBIF files hold rounded numbers.
AGREEMENT = 1e-5


def chance(rng: np.random.Generator, name: str, given: list[str]) -> dict[str, Any]:
    rows = rng.dirichlet([1] * len(STATES), len(STATES) ** len(given)).tolist()
    return (
        {"name": name, "states": STATES}
        | ({"given": given} if given else {})
        | {"probabilities": rows if given else rows[0]}
    )


def utility(rng: np.random.Generator, name: str, given: list[str]) -> dict[str, Any]:
    return {"name": name, "given": given, "utility": rng.uniform(0, 100, len(STATES) ** len(given)).tolist()}


def repairs(stages: int, is_hidden: bool) -> Nodes:
    """A machine's state, or only a sign of it, is seen before each repair. Hidden, all earlier signs matter."""
    rng = np.random.default_rng(1)
    nodes = [chance(rng, "State0", [])]
    for k in range(stages):
        nodes += [chance(rng, f"Sign{k}", [f"State{k}"])] if is_hidden else []
        nodes += [
            {"name": f"Repair{k}", "options": STATES, "knows": [nodes[-1]["name"] if is_hidden else f"State{k}"]},
            chance(rng, f"State{k + 1}", [f"State{k}", f"Repair{k}"]),
            utility(rng, f"Gain{k}", [f"Repair{k}", f"State{k + 1}"]),
        ]
    return nodes


def diagnosis(size: int) -> Nodes:
    """One decision knows the last four nodes of a network in which each has two parents among the six before it."""
    rng = np.random.default_rng(1)
    names = [f"N{k}" for k in range(size)]
    nodes = [chance(rng, name, rng.permutation(names[max(k - 6, 0) : k])[:2].tolist()) for k, name in enumerate(names)]
    nodes.append({"name": "Treat", "options": STATES, "knows": names[-4:]})
    return nodes + [utility(rng, f"Gain{name}", ["Treat", name]) for name in names[:-4:5]]


GENERATED: dict[str, Callable[[], Nodes]] = {
    "seen-repairs-10": partial(repairs, 10, False),
    "hidden-repairs-3": partial(repairs, 3, True),
    "hidden-repairs-5": partial(repairs, 5, True),
    "diagnosis-15": partial(diagnosis, 15),
    "diagnosis-50": partial(diagnosis, 50),
}


def files(bench: Bench, folder: Path) -> Iterator[Path]:
    yield from (path for own in bench.networks for path in sorted(own.rglob("decisions/*")) if bench.wants(path.stem))
    for name in filter(bench.wants, GENERATED):
        path = folder / f"{name}.json"
        path.write_text(json.dumps({"format": "mogbn-1", "nodes": GENERATED[name]()}))
        yield path


def agrum(path: Path, expected: float) -> Callable[[], float]:
    diagram = gum.InfluenceDiagram()
    diagram.loadBIFXML(str(path))

    def solve() -> float:
        solver = gum.ShaferShenoyLIMIDInference(diagram)
        solver.makeInference()
        return float(solver.MEU()["mean"])

    if not math.isclose(found := solve(), expected, rel_tol=AGREEMENT):
        # Its figure is that of a policy, so a higher one is a fault of ours.
        raise NoRatio(f"gives {found:.6g} for {expected:.6g}" + (f", {FAULT}" if found > expected else ""))
    return solve


def diagrams(bench: Bench) -> str:
    def ask(path: Path, build: str = "portable", **settings: Any) -> dict[str, Any]:
        request = {"model": str(path), "seconds": bench.seconds, "explain": False} | settings
        return bench.send("decision_driver", request, build)

    def seconds(path: Path, build: str, explain: bool) -> float:
        return float(ask(path, build, explain=explain)["seconds"])

    def measure(path: Path, copy: Path) -> Result:
        result = Result(path.stem)
        modes = (("cold", False), ("explained", True))
        timers: dict[str, Callable[[], float]] = {
            f"{mode} {build}": partial(seconds, path, build, explain) for mode, explain in modes for build in BUILDS
        }
        with noted(result, "agrum"):
            solve = agrum(copy, ask(path, copy=str(copy))["answer"]["expected_utility"])
            timers["agrum"] = partial(median_seconds, solve, bench.seconds)
        result.seconds = interleaved(timers, bench.rounds)
        return result

    gum.setNumberOfThreads(1)
    with tempfile.TemporaryDirectory() as folder:
        results = [measure(path, Path(folder) / "copy.xml") for path in files(bench, Path(folder))]
    comparisons = [Comparison("pyAgrum", "agrum", "cold"), Comparison("the same, with `explain`", "agrum", "explained")]
    columns = {"`decide`": "cold portable", "with `explain`": "explained portable", "pyAgrum": "agrum"}
    return f"{summary(comparisons, results)}\n{details(columns, results)}"
