"""First-order sensitivity indices of functions that have closed forms, beside SALib."""

import json
import math
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from answers import FAULT, TOLERANCE
from driver import BUILDS, Bench
from model import Formula, NoRatio, parse
from SALib.analyze import fast, rbd_fast, sobol
from SALib.sample import fast_sampler, latin
from SALib.sample import sobol as sobol_sampler
from tables import Comparison, Result, details, noted, summary
from timing import interleaved, median_seconds

# Of the sample sizes that are tried. The largest takes seconds.
POWERS = range(7, 19)
# The error of a method is the RMS over so many seeds.
SEEDS = 8


@dataclass(frozen=True)
class Function:
    """Its inputs X0, X1 and so on are independent, and are of one family with two parameters."""

    family: str
    parameters: list[tuple[float, float]]
    formula: str
    indices: Any

    @property
    def names(self) -> list[str]:
        return [f"X{k}" for k in range(len(self.parameters))]

    def model(self) -> str:
        laws = [f"{self.family}({a}, {b})" for a, b in self.parameters]
        pairs = zip([*self.names, "Y"], [*laws, self.formula], strict=True)
        return json.dumps({"format": "mogbn-1", "nodes": [{"name": name, "equation": text} for name, text in pairs]})

    def problem(self) -> dict[str, Any]:
        problem = {"num_vars": len(self.names), "names": self.names, "bounds": [list(p) for p in self.parameters]}
        kind = {"normal": "norm", "lognormal": "lognorm"}.get(self.family)
        return problem | ({"dists": [kind] * len(self.names)} if kind else {})

    def error(self, indices: Any) -> float:
        return float(np.abs(np.array(indices) - self.indices).max())


def product_indices(parts: Any) -> Any:
    """Of a product of independent factors, from their squared coefficients of variation."""
    return parts / (np.prod(1 + parts) - 1)


def functions() -> dict[str, Function]:
    waves = np.array([(1 + math.pi**4 / 50) ** 2 / 2, 49 / 8, 0])
    floors = np.array([0, 0.5, 3, 9, 99, 99])
    sds = np.array([0.5, 0.4, 0.3, 0.2, 0.1])
    weights = np.arange(1, 21)
    return {
        # Ishigami and Homma (1990).
        "ishigami": Function(
            "uniform",
            [(-math.pi, math.pi)] * 3,
            "sin(X0) + 7*sin(X1)^2 + 0.1*X2^4*sin(X0)",
            waves / (waves.sum() + 0.08 * math.pi**8 / 225),
        ),
        # Saltelli and Sobol (1995).
        "g-function": Function(
            "uniform",
            [(0, 1)] * len(floors),
            "*".join(f"(abs(4*X{k} - 2) + {a})/{1 + a}" for k, a in enumerate(floors)),
            product_indices(1 / (3 * (1 + floors) ** 2)),
        ),
        "lognormal product": Function(
            "lognormal",
            [(0, float(sd)) for sd in sds],
            "*".join(f"X{k}" for k in range(len(sds))),
            product_indices(np.expm1(sds**2)),
        ),
        "sum of 20 squares": Function(
            "normal",
            [(0, 1)] * len(weights),
            " + ".join(f"{weight}*X{k}^2" for k, weight in enumerate(weights)),
            weights**2 / (weights**2).sum(),
        ),
    }


Method = Callable[[int, int], Any]


def methods(function: Function) -> Iterator[tuple[str, Method]]:
    """Each takes a size and a seed. They resample as little as they can, and NumPy evaluates the function."""
    problem, formula = function.problem(), Formula(parse(function.formula))

    def values(points: Any) -> Any:
        return formula(dict(zip(function.names, points.T, strict=True)))

    def saltelli(size: int, seed: int) -> Any:
        points = sobol_sampler.sample(problem, size, calc_second_order=False, seed=seed)
        return sobol.analyze(problem, values(points), calc_second_order=False, num_resamples=2, seed=seed)["S1"]

    def fourier(harmonics: int, size: int, seed: int) -> Any:
        points = fast_sampler.sample(problem, size + 4 * harmonics**2, harmonics, seed=seed)
        return fast.analyze(problem, values(points), harmonics, num_resamples=2, seed=seed)["S1"]

    def balanced(size: int, seed: int) -> Any:
        points = latin.sample(problem, size, seed=seed)
        return rbd_fast.analyze(problem, points, values(points), num_resamples=2, seed=seed)["S1"]

    yield "Sobol", saltelli
    yield from ((f"FAST with {harmonics} harmonics", partial(fourier, harmonics)) for harmonics in (4, 8, 16, 32))
    yield "RBD-FAST", balanced


def reaches(function: Function, method: Method, size: int) -> bool:
    squares = 0.0
    for seed in range(1, SEEDS + 1):
        if not (squares := squares + function.error(method(size, seed)) ** 2) <= SEEDS * TOLERANCE**2:
            return False
    return True


def salib(function: Function) -> tuple[str, Callable[[], Any]]:
    """Its fastest method and size among those that reach the tolerance, found with the true answer."""
    best: tuple[float, str, Callable[[], Any]] | None = None
    for name, method in methods(function):
        for size in (2**power for power in POWERS):
            seconds = median_seconds(work := partial(method, size, 1), 0.02)
            if best and seconds > best[0]:
                break
            if reaches(function, method, size):
                best = (seconds, f"{name}, {size:,}", work)
                break
    if not best:
        raise NoRatio("no method reaches the error")
    return best[1:]


def indices(bench: Bench) -> str:
    def ask(path: Path, build: str) -> dict[str, Any]:
        request = {"model": str(path), "target": "Y", "seconds": bench.seconds, "tolerance": TOLERANCE}
        return bench.send("decision_driver", request, build)

    def seconds(path: Path, build: str) -> float:
        return float(ask(path, build)["seconds"])

    def measure(name: str, function: Function, path: Path) -> Result:
        result = Result(name)
        path.write_text(function.model())
        answer = ask(path, "portable")["answer"]
        error = function.error([answer["first_order"][own] for own in function.names])
        result.notes["error"] = f"{error:.0e}" + ("" if error <= TOLERANCE and answer["converged"] else f", {FAULT}")
        timers: dict[str, Callable[[], float]] = {f"cold {build}": partial(seconds, path, build) for build in BUILDS}
        with noted(result, "salib"):
            result.notes["salib"], work = salib(function)
            timers["salib"] = partial(median_seconds, work, bench.seconds)
        result.seconds = interleaved(timers, bench.rounds)
        return result

    warnings.filterwarnings("ignore", "FAST confidence intervals")
    chosen = [(name, own) for name, own in functions().items() if bench.wants(name)][: 1 if bench.quick else None]
    with tempfile.TemporaryDirectory() as folder:
        results = [measure(name, own, Path(folder) / "model.json") for name, own in chosen]
    columns = {"error": "error", "`sensitivity`": "cold portable", "SALib, its method and size": "salib"}
    return f"{summary([Comparison('SALib', 'salib', 'cold')], results)}\n{details(columns, results)}"
