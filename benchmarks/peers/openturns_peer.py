"""Races the methods of OpenTURNS to a relative error of 2% on a rare event."""

import math
import re
import time
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import openturns as ot
from answers import RARE_ERROR, Case
from model import NoRatio
from openturns_methods import FAILURES, Sampler, approximations, guided_samplers, plain_samplers, searches
from openturns_model import RareEvent
from plans import Plan
from timing import median_seconds

# For each heat: the longest run in seconds, the fewest runs, and how much too slow a method may look after it.
HEATS = ((0.002, 4, 4.0), (0.012, 10, 1.7), (0.06, 16, 1.0))
# These learn from each level's sample, so they need some size.
ADAPTIVE = ("subsets", "cross-entropy", "NAIS")


@dataclass
class Entrant:
    """A sampler, with what its heats have shown so far. `setup` is the time to find its design points."""

    name: str
    sample: Sampler
    setup: float
    heats: int = 0
    size: int = 0
    seconds: float = 0
    factor: float = math.inf
    is_cut_short: bool = False

    @property
    def cost(self) -> float:
        return self.setup + self.seconds * self.factor

    @property
    def hope(self) -> float:
        return self.setup + self.seconds * self.factor / HEATS[self.heats - 1][2]

    def run_heat(self, probability: float) -> None:
        """Runs of the size that the last heat asks for. Their error is taken to fall as the root of the size."""
        longest, runs, _ = HEATS[self.heats]
        fewest = 200 if self.name in ADAPTIVE else 2
        if not self.heats:
            self.size = fewest
            while (seconds := median_seconds(lambda: self.sample(self.size), 0)) < longest / 4:
                self.size *= 4
            self.seconds = seconds
        self.is_cut_short = self.factor > longest / self.seconds
        growth = min(self.factor, longest / self.seconds)
        runs = int(np.clip(longest * runs / (self.seconds * growth), runs, 3 * runs))
        self.size = max(fewest, round(self.size * growth))
        start = time.process_time()
        errors = np.array([self.sample(self.size) / probability - 1 for _ in range(runs)])
        self.seconds = (time.process_time() - start) / runs
        self.heats += 1
        square = float(np.mean(errors**2))
        if (errors == -1).all():
            square = max(1, 1 / (probability * self.size))
        elif self.heats > 1 and not abs(errors.mean()) <= 4 * errors.std() / math.sqrt(runs - 1) + RARE_ERROR:
            raise ValueError("biased")
        self.factor = max(square / RARE_ERROR**2, fewest / self.size)


class OpenTurns:
    """A method's name ends with its search for the design point, if it has one."""

    def __init__(self, case: Case) -> None:
        ot.TBB.SetThreadsNumber(1)
        ot.Log.Show(ot.Log.NONE)
        self.rare = rare = RareEvent(case)
        self.approximations = {f"{n}; {s}": f for s in searches(rare) for n, f in approximations(rare, s).items()}
        self.samplers = {f"{n}; {s}": f for s in searches(rare) for n, f in guided_samplers(rare, s).items()}
        self.samplers |= plain_samplers(rare)

    def tried_approximations(self) -> dict[str, tuple[float, float]]:
        """The relative error and the time of each that gives an answer."""
        found = {}
        for name, method in self.approximations.items():
            with suppress(*FAILURES):
                if 1e-9 < (ratio := method() / self.rare.probability) < 1e9:
                    found[name] = max(ratio, 1 / ratio) - 1, median_seconds(method, 0.002)
        return found

    def entrants(self, tried: dict[str, tuple[float, float]]) -> list[Entrant]:
        """Of the searches that give the same approximation, only the fastest guides a sampler."""
        guides: dict[tuple[str, int], str] = {}
        for name, (miss, _) in sorted(tried.items(), key=lambda pair: pair[1][1]):
            guides.setdefault((name.partition(";")[0], round(5 * math.log1p(miss))), name)
        entrants = []
        for name, make in self.samplers.items():
            if ";" not in name or re.sub(",.*;", ";", name) in guides.values():
                with suppress(*FAILURES):
                    entrants.append(Entrant(name, make(), median_seconds(make, 0.002)))
                    entrants[-1].run_heat(self.rare.probability)
        return [entrant for entrant in entrants if entrant.heats]

    def plan(self) -> Plan:
        """The sampler with the best hope runs its next heat, until none can beat the best method that has finished."""
        ot.RandomGenerator.SetSeed(1)
        tried = self.tried_approximations()
        finishers = [(seconds, Plan(name, 0)) for name, (miss, seconds) in tried.items() if miss <= RARE_ERROR]
        entrants = self.entrants(tried)
        while entrants:
            entrants.sort(key=lambda entrant: entrant.hope)
            if any(seconds <= entrants[0].hope for seconds, _ in finishers):
                break
            entrant = entrants.pop(0)
            with suppress(*FAILURES):
                entrant.run_heat(self.rare.probability)
                if entrant.heats < len(HEATS):
                    entrants.append(entrant)
                else:
                    is_extrapolated = entrant.is_cut_short and entrant.factor > 1
                    finishers.append((entrant.cost, Plan(entrant.name, entrant.size, entrant.factor, is_extrapolated)))
        if not finishers:
            raise NoRatio("no method reaches 2%")
        return min(finishers, key=lambda finisher: finisher[0])[1]

    def timer(self, plan: Plan, seconds: float) -> Callable[[], float]:
        if plan.method in self.approximations:
            return lambda: median_seconds(self.approximations[plan.method], seconds)
        make = self.samplers[plan.method]
        sample = make()
        return lambda: (
            median_seconds(make, seconds / 3) + plan.factor * median_seconds(lambda: sample(plan.size), seconds)
        )


def race_methods(case: Case) -> Plan:
    return OpenTurns(case).plan()


def openturns_plan(case: Case) -> Plan:
    """In a process of its own, since LAPACK ends one that hands it a NaN."""
    try:
        with ProcessPoolExecutor(1) as pool:
            return pool.submit(race_methods, case).result()
    except BrokenProcessPool as problem:
        raise NoRatio("its process ended") from problem
