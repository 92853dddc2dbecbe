"""The reliability methods of OpenTURNS, by name."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import openturns as ot
from openturns_model import RareEvent

# A sampler takes a size, and gives a probability.
Sampler = Callable[[int], float]

SOLVERS = {
    "Abdo-Rackwitz": ot.AbdoRackwitz,
    "SQP": ot.SQP,
    "SLSQP": partial(ot.NLopt, "LD_SLSQP"),
    "Cobyla": partial(ot.Cobyla, ot.OptimizationProblem(), 1.0),
}
RULES = ("Breitung", "Hohenbichler", "Tvedt")
# What OpenTURNS raises where a method fails.
FAILURES = (RuntimeError, TypeError, ValueError)
# Larger blocks leave the caches, and gain nothing.
BLOCK = 4096
# In seconds. It ends a method that never reaches the event.
PATIENCE = 0.5
# With more inputs, Hessians, simplices and sets of orthogonal directions cost more than sampling does.
MANY_INPUTS = 30


def searches(rare: RareEvent) -> list[str]:
    return list(SOLVERS)[: 1 if rare.dimension > MANY_INPUTS else None]


def solver(name: str, rare: RareEvent) -> Any:
    """It starts beside the origin, where a symmetric margin has no slope, and stops at the digits that 2% needs."""
    search = SOLVERS[name]()
    search.setStartingPoint([0.1 + 0.01 * (k % 7) for k in range(rare.dimension)])
    search.setMaximumIterationNumber(100)
    search.setMaximumCallsNumber(2000)
    search.setMaximumAbsoluteError(1e-3)
    search.setMaximumRelativeError(1e-3)
    search.setMaximumResidualError(1e-3)
    search.setMaximumConstraintError(1e-3)
    search.setCheckStatus(False)  # At a kink it never settles, yet its point may serve.
    return search


def finished(algorithm: Any) -> Any:
    algorithm.run()
    return algorithm.getResult()


def form(rare: RareEvent, search: str) -> Any:
    return finished(ot.FORM(solver(search, rare), rare.event))


def is_small_system(rare: RareEvent) -> bool:
    """System FORM sums over all subsets of the branches."""
    return 1 < sum(map(len, rare.branches)) <= 8


def system_form(rare: RareEvent, search: str) -> Any:
    parts = [ot.IntersectionEvent(events) if events[1:] else events[0] for events in rare.branches]
    return finished(ot.SystemFORM(solver(search, rare), ot.UnionEvent(parts) if parts[1:] else parts[0]))


def has_curvature(rare: RareEvent, search: str) -> bool:
    """SORM hands a Hessian that is not finite to LAPACK, which ends the process."""
    point, margin = form(rare, search).getStandardSpaceDesignPoint(), rare.event.getFunction()
    slope, curvature = np.linalg.norm(margin.gradient(point)), np.linalg.norm(margin.hessian(point).getSheet(0))
    return bool(0 < slope < np.inf and curvature < np.inf)


def sorm(rare: RareEvent, search: str, rule: str) -> float:
    return float(getattr(finished(ot.SORM(solver(search, rare), rare.event)), f"getEventProbability{rule}")())


def approximations(rare: RareEvent, search: str) -> dict[str, Callable[[], float]]:
    methods: dict[str, Callable[[], float]] = {"FORM": lambda: form(rare, search).getEventProbability()}
    with suppress(*FAILURES):
        if rare.dimension <= MANY_INPUTS and has_curvature(rare, search):
            methods |= {f"SORM ({rule})": partial(sorm, rare, search, rule) for rule in RULES}
    if is_small_system(rare):
        methods["system FORM"] = lambda: system_form(rare, search).getEventProbability()
    return methods


def simulate(algorithm: Any, size: int, block: int = BLOCK) -> float:
    blocks = -(-size // block)
    algorithm.setBlockSize(size // blocks)
    algorithm.setMaximumOuterSampling(blocks)
    algorithm.setMaximumCoefficientOfVariation(-1)
    algorithm.setMaximumTimeDuration(PATIENCE)
    return float(finished(algorithm).getProbabilityEstimate())


def sampling(rare: RareEvent, experiment: Any) -> Sampler:
    return lambda size: simulate(ot.ProbabilitySimulationAlgorithm(rare.event, experiment), size)


def quasi_monte_carlo(rare: RareEvent) -> Sampler:
    """One block, since each block has a random shift of its own."""
    experiment = ot.LowDiscrepancyExperiment(ot.SobolSequence(), 1, True)
    experiment.setRandomize(True)
    return lambda size: simulate(ot.ProbabilitySimulationAlgorithm(rare.event, experiment), size, size)


def importance(rare: RareEvent, results: list[Any]) -> Sampler:
    """Around each design point, in proportion to its probability."""
    laws = [ot.Normal(result.getStandardSpaceDesignPoint(), [1.0] * rare.dimension) for result in results]
    law = ot.Mixture(laws, [result.getEventProbability() for result in results]) if laws[1:] else laws[0]
    return sampling(rare, ot.ImportanceSamplingExperiment(law))


def lines(rare: RareEvent, search: str, roots: Any) -> Sampler:
    direction = form(rare, search).getStandardSpaceDesignPoint()
    return lambda size: simulate(ot.LineSampling(rare.event, direction, roots()), size, 1)


def directions(rare: RareEvent, roots: Any, strategy: Any) -> Sampler:
    return lambda size: simulate(ot.DirectionalSampling(rare.event, roots(), strategy()), size)


def adaptive(rare: RareEvent, algorithm: Any) -> Sampler:
    """The size is that of each level."""
    return lambda size: simulate(algorithm(rare.event), size)


def guided_samplers(rare: RareEvent, search: str) -> dict[str, Callable[[], Sampler]]:
    """Making one of these finds the design points."""
    methods: dict[str, Callable[[], Sampler]] = {
        "FORM, importance": lambda: importance(rare, [form(rare, search)]),
        "FORM, lines (fast)": partial(lines, rare, search, ot.RiskyAndFast),
        "FORM, lines (safe)": partial(lines, rare, search, ot.SafeAndSlow),
    }
    if is_small_system(rare):
        methods["system FORM, importance"] = lambda: importance(
            rare, list(system_form(rare, search).getFORMResultCollection())
        )
    return methods


def plain_samplers(rare: RareEvent) -> dict[str, Callable[[], Sampler]]:
    methods: dict[str, Callable[[], Sampler]] = {
        "Monte Carlo": partial(sampling, rare, ot.MonteCarloExperiment()),
        "quasi-Monte Carlo": partial(quasi_monte_carlo, rare),
        "subsets": partial(adaptive, rare, ot.SubsetSampling),
        "cross-entropy": partial(adaptive, rare, ot.StandardSpaceCrossEntropyImportanceSampling),
        "NAIS": partial(adaptive, rare, ot.NAIS),
    }
    for name, roots in {"fast": ot.RiskyAndFast, "safe": ot.MediumSafe}.items():
        methods[f"directions ({name})"] = partial(directions, rare, roots, ot.RandomDirection)
        if rare.dimension <= MANY_INPUTS:
            methods[f"directions ({name}, orthogonal)"] = partial(directions, rare, roots, ot.OrthogonalDirection)
    return methods
