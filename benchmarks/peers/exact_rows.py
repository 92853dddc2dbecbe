"""Models with exact answers: discrete, conditional linear Gaussian and Gaussian networks."""

import json
import math
import random
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from agrum_peer import DiscreteNetwork
from answers import Answer, Case, bundled_cases, require_agreement
from driver import BUILDS, CHECKED, Bench, Timers
from gaussian_peers import AgrumClg, Gtsam, Pgmpy
from model import Model, NoRatio
from tables import Comparison, Result, details, megabytes, noted, ratio_text, summary
from timing import interleaved, median_seconds

# Some peers round their parameters or their covariances.
AGREEMENT = 1e-5
# GTSAM's answer is checked by going through all discrete configurations.
MOST_CONFIGURATIONS = 4096
NEW_CASES = 200
OWN_COLUMNS = {"memory": "memory", "cold": "cold portable", "prepared": "prepared portable"}


def a_fifth(names: list[str]) -> list[str]:
    return random.Random(1).sample(sorted(names), max(1, round(len(names) / 5)))


def files(bench: Bench, pattern: str) -> list[Path]:
    paths = (path for folder in bench.networks for path in sorted(folder.rglob(pattern)))
    return [path for path in paths if bench.wants(path.stem)]


def finished(bench: Bench, case: Case, result: Result, timers: Timers) -> Result:
    result.notes["memory"] = megabytes(bench.ask("cold", case, seconds=0)["bytes"])
    result.seconds = interleaved(timers, bench.rounds)
    return result


def require_own_agreement(bench: Bench, case: Case, cases: list[list[str]], truth: Answer) -> None:
    """The peer's answer to the case, against both builds, cold and prepared for another case."""
    for build in BUILDS:
        require_agreement(bench.ask("cold", case, build, seconds=0)["answer"], truth, AGREEMENT)
        prepared = bench.prepared_answers(replace(case, evidence=cases[-1]), [case.evidence, *cases[:CHECKED]], build)
        require_agreement(prepared[0], truth, AGREEMENT)


def measure_discrete(bench: Bench, path: Path) -> Result:
    result, peer = Result(path.stem), DiscreteNetwork(path)
    states = peer.new_cases(a_fifth(peer.names), NEW_CASES)
    cases = [[f"{name}={state}" for name, state in row.items()] for row in states]
    case = Case(path.stem, path, cases[0], [], {})
    timers = bench.timers(case, cases)
    for name, engine in (("lazy", peer.lazy_propagation(states)), ("shafer", peer.shafer_shenoy(states))):
        with noted(result, name):
            require_own_agreement(bench, case, cases, engine.first_answer)
            timers[name] = partial(engine.seconds_per_case, bench.seconds)
    finished(bench, case, result, timers)
    result.notes["ratio"] = ratio_text(result.ratio("lazy", "prepared"))
    return result


def discrete(bench: Bench) -> str:
    results = [measure_discrete(bench, path) for path in files(bench, "*.bif")]
    comparisons = [
        Comparison("pyAgrum LazyPropagation, prepared", "lazy", "prepared"),
        Comparison("pyAgrum ShaferShenoyInference, prepared", "shafer", "prepared"),
    ]
    columns = {**OWN_COLUMNS, "LazyPropagation": "lazy", "ratio, prepared": "ratio", "ShaferShenoy": "shafer"}
    return f"{summary(comparisons, results)}\n{details(columns, results)}" if results else ""


def further_cases(bench: Bench, with_discrete: bool) -> Iterator[Case]:
    """A fifth of the continuous nodes are observed, at values drawn from the model."""
    for path in files(bench, "*.json"):
        try:
            nodes = json.loads(path.read_text())["nodes"]
            if any("states" in node for node in nodes) != with_discrete:
                continue
            if math.prod(len(node.get("states", [0])) for node in nodes) > MOST_CONFIGURATIONS:
                raise NoRatio(f"it has more than {MOST_CONFIGURATIONS} discrete configurations")
            observed = [f"{name}=0" for name in a_fifth([node["name"] for node in nodes if "states" not in node])]
            case = Case(path.stem, path, Model(path).new_cases(observed, 1)[0], [], {})
            if bench.ask("cold", case, seconds=0)["answer"]["method"] != "exact":
                raise NoRatio("it is not conditional linear Gaussian")
        except (NoRatio, LookupError, NameError, SyntaxError, TypeError, ValueError) as problem:
            print(f"Left out {path.name}: {problem}", file=sys.stderr)
            continue
        yield case


def measure_gaussian(bench: Bench, case: Case, peers: dict[str, type[Gtsam | Pgmpy | AgrumClg]]) -> Result:
    """The time "peer" is that of the fastest that agrees."""
    result, cases = Result(case.name), case.model.new_cases(case.evidence, NEW_CASES)
    timers = bench.timers(case, cases)
    for name, kind in peers.items():
        with noted(result, name):
            peer = kind(case)
            require_own_agreement(bench, case, cases, peer.answer())
            timers[name] = partial(median_seconds, peer.infer, bench.seconds)
    finished(bench, case, result, timers)
    if times := [result.seconds[name] for name in peers if name in result.seconds]:
        result.seconds["peer"] = min(times)
    result.notes |= {mode: ratio_text(result.ratio("peer", mode)) for mode in ("cold", "prepared")}
    return result


def clg(bench: Bench) -> str:
    cases = [case for case in bundled_cases("clg") if bench.wants(case.name)] + list(further_cases(bench, True))
    results = [measure_gaussian(bench, replace(case, targets=[]), {"gtsam": Gtsam}) for case in cases]
    comparisons = [
        Comparison("GTSAM, cold", "peer", "cold"),
        Comparison("GTSAM, prepared", "peer", "prepared"),
    ]
    columns = {**OWN_COLUMNS, "GTSAM": "gtsam", "ratio, cold": "cold", "ratio, prepared": "prepared"}
    return f"{summary(comparisons, results)}\n{details(columns, results)}"


def gaussian(bench: Bench) -> str:
    results = [
        measure_gaussian(bench, case, {"pgmpy": Pgmpy, "agrum": AgrumClg}) for case in further_cases(bench, False)
    ]
    comparisons = [Comparison("the faster of pgmpy and pyagrum.clg, cold", "peer", "cold")]
    columns = {**OWN_COLUMNS, "pgmpy": "pgmpy", "pyagrum.clg": "agrum", "ratio, cold": "cold"}
    return f"{summary(comparisons, results)}\n{details(columns, results)}" if results else ""
