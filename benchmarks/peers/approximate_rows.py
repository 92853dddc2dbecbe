"""Models that are not linear Gaussian: the time to an error of 1e-3, against samplers and bins."""

import math
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from agrum_peer import BinnedNetwork, ladder
from answers import FAULT, TOLERANCE, Case, bundled_cases, error, runs_to_tolerance
from driver import BUILDS, Bench, Timers
from jags_peer import Jags
from model import NoRatio
from tables import Comparison, Result, details, megabytes, noted, summary
from timing import interleaved, median_seconds

QUICK = ("logistic-back", "variance-back", "crop-not-bought", "items", "claims", "volatility")
WEIGHTING_RUNS = 24
# How long a timed run of JAGS is: well above the scatter of its start-up.
TIMED_SECONDS = 0.15
# A prepared query keeps its answers if its findings are states with at most so many combinations.
KEPT_ANSWERS = 16


def weighting_draws(bench: Bench, case: Case, seconds: float) -> tuple[int, float]:
    """The draws of a run of about this length, and how many times longer it must be to reach the tolerance."""
    try:
        trial = bench.weighting(case, 20_000, 2)[-1].seconds
    except NoRatio as problem:
        raise NoRatio("no draw fits") from problem
    draws = int(20_000 * seconds / max(trial, 1e-5))
    return draws, runs_to_tolerance([run.answer for run in bench.weighting(case, draws, WEIGHTING_RUNS)], case)


def weighting_timers(bench: Bench, key: str, cases: list[Case]) -> Timers:
    """The median over the cases. One that a short run gets wrong has a second chance."""
    plans = []
    for case in cases:
        try:
            plans.append((case, *weighting_draws(bench, case, bench.seconds / 3)))
        except NoRatio:
            plans.append((case, *weighting_draws(bench, case, bench.seconds * 3)))
    case, draws, factor = sorted(plans, key=lambda plan: plan[2])[len(plans) // 2]

    def timer(build: str) -> Callable[[], float]:
        return lambda: factor * bench.weighting(case, draws, 2, build)[-1].seconds

    return {f"{key} {build}": timer(build) for build in BUILDS}


def jags_timer(case: Case, folder: Path, chains: int, seconds: float) -> Callable[[], float]:
    """The better of JAGS with and without its block samplers. Each chain runs for about this long."""
    plans, problems = [], []
    for modules in ([], ["glm"]):
        try:
            jags = Jags(case, folder, modules, chains)
            if not jags.uses_modules():
                continue
            iterations = jags.iterations_in(seconds)
            plans.append((runs_to_tolerance(jags.answers(iterations), case), iterations, jags))
        except NoRatio as problem:
            problems.append(problem)
    if not plans:
        raise problems[0]
    factor, iterations, jags = min(plans, key=lambda plan: plan[0])
    timed = int(iterations * TIMED_SECONDS / seconds)
    return lambda: factor * jags.seconds(timed) * iterations / timed


def bins_timers(bench: Bench, case: Case, result: Result) -> Timers:
    best = "tables too large"
    for network, answer in ladder(case):
        if (distance := error(answer, case.answer)) <= TOLERANCE:
            result.notes["bins"] = f"{network.bins} bins"
            break
        best = f"off by {distance:.1g} at {network.bins} bins"
    else:
        raise NoRatio(best)
    return {
        "bins": lambda: median_seconds(network.infer, bench.seconds),
        "tables": lambda: median_seconds(lambda: BinnedNetwork(case, network.ranges, network.bins).infer(), 0),
    }


def own_timers(bench: Bench, case: Case, result: Result, cases: list[list[str]]) -> Timers:
    """An answer of ours that misses the tolerance gets no ratio either."""
    distance = max(bench.largest_error(case), bench.largest_error(case, mixtures=True))
    if distance > TOLERANCE + 3 * case.noise:
        raise NoRatio(f"{FAULT} by {distance:.1g}")
    result.notes |= {"error": f"{distance:.0e}", "memory": megabytes(bench.ask("cold", case, seconds=0)["bytes"])}
    timers = bench.timers(case, cases)
    for build in BUILDS:
        timers[f"whole {build}"] = bench.timer("cold", case, build, mixtures=True)
        timers[f"first {build}"] = bench.timer("cold", case, build, seconds=0)
    return timers


def checked_cases(bench: Bench, case: Case, cases: list[list[str]]) -> list[Case]:
    """The first new cases, with answers at a tenth of the tolerance, which the prepared ones must match."""
    checked = []
    for evidence, prepared in zip(cases, bench.prepared_answers(case, cases), strict=False):
        new = replace(case, evidence=evidence, noise=TOLERANCE / 10)
        new.answer = bench.ask("cold", new, seconds=0, tolerance=new.noise)["answer"]
        if (distance := error(prepared, new.answer)) > TOLERANCE + new.noise:
            raise NoRatio(f"prepared {FAULT} by {distance:.1g}")
        checked.append(new)
    return checked


def measure(bench: Bench, case: Case, is_chain: bool) -> Result:
    result = Result(case.name)
    timers: Timers = {}
    cases = case.model.new_cases(case.evidence, 400) if case.evidence and not is_chain else []
    with tempfile.TemporaryDirectory() as folder:
        with noted(result, "cold portable"):
            timers |= own_timers(bench, case, result, cases)
        with noted(result, "jags"):
            count, share = (6, 70) if is_chain else (12, 2)
            timers["jags"] = jags_timer(case, Path(folder), count, share * bench.seconds)
        if not is_chain:
            with noted(result, "weighting portable"):
                timers |= weighting_timers(bench, "weighting", [case])
            with noted(result, "bins"):
                timers |= bins_timers(bench, case, result)
        if cases and "cold portable" in timers:
            with noted(result, "new weighting portable"):
                timers |= weighting_timers(bench, "new weighting", checked_cases(bench, case, cases))
        result.seconds = interleaved(timers, bench.rounds)
    sizes = case.model.sizes(list(case.model.findings(case.evidence).values))
    if cases and len(sizes) == len(case.evidence) and 0 < math.prod(sizes) <= KEPT_ANSWERS:
        result.notes["prepared portable"] = "kept"
    else:
        result.seconds |= {f"solved {build}": result.seconds.get(f"prepared {build}", 0) for build in BUILDS}
    return result


def measure_group(bench: Bench, group: str) -> list[Result]:
    cases = [
        c for c in bundled_cases(group) if bench.wants(c.name) and (not bench.quick or bench.only or c.name in QUICK)
    ]
    return [measure(bench, case, group == "chain") for case in cases]


def hybrid(bench: Bench) -> str:
    results = measure_group(bench, "hybrid")
    comparisons = [
        Comparison("likelihood weighting, cold", "weighting", "cold"),
        Comparison("the same, mogbn with whole mixtures", "weighting", "whole"),
        Comparison("the same, mogbn's first call in a process", "weighting", "first"),
        Comparison("likelihood weighting, prepared", "new weighting", "solved"),
        Comparison("the same, with the cases whose answers are kept", "new weighting", "prepared"),
        Comparison("JAGS, cold", "jags", "cold"),
        Comparison("pyAgrum on bins, cold", "bins", "cold"),
        Comparison("the same, with NumPy making its tables", "tables", "cold"),
    ]
    columns = {
        "error": "error",
        "memory": "memory",
        "cold": "cold portable",
        "weighting": "weighting portable",
        "JAGS": "jags",
        "pyAgrum": "bins",
        "prepared": "prepared portable",
        "weighting, new cases": "new weighting portable",
    }
    return f"{summary(comparisons, results)}\n{details(columns, results)}"


def chains(bench: Bench) -> str:
    results = measure_group(bench, "chain")
    columns = {"error": "error", "memory": "memory", "cold": "cold portable", "native": "cold native", "JAGS": "jags"}
    return f"{summary([Comparison('JAGS, cold', 'jags', 'cold')], results)}\n{details(columns, results)}"
