"""The particle filters of benchmarks/support, and the time that they would take to reach the tolerance."""

import math
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from answers import TOLERANCE
from model import NoRatio
from row_cases import TIGHT, RowCase

# From arrays that fit the nearest cache to as many as the longest series takes in under a second.
COUNTS = (2**12, 2**14, 2**16)
# The RMS of the error is then good to about a tenth.
RUNS = 24
# These have a second form, which costs more per particle and may need fewer.
REFINED = {"coal": "guided", "sp500": "guided", "wear": "with moves"}


def reading(cell: str) -> tuple[str, float]:
    if not cell:
        return "", 0
    if cell[0] in "<>":
        return cell[0], float(cell[1:])
    return "=", float({"no": "0", "yes": "1"}.get(cell, cell))


@dataclass
class ParticleFilter:
    case: RowCase
    refined: bool

    def __post_init__(self) -> None:
        self.seeds = count(1)
        self.errors = [self.error(particles) for particles in COUNTS]

    def run(self, particles: int) -> dict[str, Any]:
        readings = [[reading(cell) for cell in row] for row in self.case.cells]
        settings = {"name": self.case.name, "refined": self.refined, "particles": particles, "seed": next(self.seeds)}
        return self.case.ask("native", task="particles", readings=readings, **settings)

    def error(self, particles: int) -> float:
        """The RMS over the runs of the largest error. Their mean must be nearer to the reference."""
        runs = RUNS // 2 if self.case.bench.quick else RUNS
        errors = np.array([self.case.scaled(self.run(particles)["answer"], self.case.reference) for _ in range(runs)])
        error = math.sqrt((np.abs(errors).max(axis=1) ** 2).mean())
        if particles == COUNTS[-1] and not np.abs(errors.mean(axis=0)).max() <= 2.5 * error / runs**0.5 + TIGHT:
            raise NoRatio(f"the particles and the reference disagree on {self.case.name}")
        return error

    @property
    def particles_needed(self) -> float:
        return COUNTS[-1] * (self.errors[-1] / TOLERANCE) ** 2

    def seconds(self) -> float:
        """Extrapolated at the least cost per particle, as if so many still fitted the caches."""
        return self.particles_needed * min(float(self.run(particles)["seconds"]) / particles for particles in COUNTS)


def particle_filters(case: RowCase) -> dict[str, ParticleFilter]:
    plain = {"guided" if case.name == "tracker" else "bootstrap": ParticleFilter(case, False)}
    return plain | ({REFINED[case.name]: ParticleFilter(case, True)} if case.name in REFINED else {})
