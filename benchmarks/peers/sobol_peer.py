"""Compiles a Sobol sampler for each case, and finds the points that it needs."""

import math
import subprocess
from pathlib import Path

import numpy as np
from answers import ROOT, Answer, Case, deviations, error, sampling_error
from model import NoRatio
from plans import Plan, digest, sources
from sobol_source import answer, source

# Sinking a call into a branch would keep its loop from being vectorised.
COMPILE = ["g++", "-std=c++20", "-O3", "-march=native", "-ffast-math", "-fno-tree-sink"]
PROGRAM = """#include <cstdlib>
#include "sobol_sampler.hpp"
using namespace benchmarks;
{models}
const Sampler samplers[] = {{{samplers}}};
int main(int, char** words) {{
  const auto number = [&](int i) {{ return std::atof(words[i]); }};
  serve(samplers[int(number(1))], number(2), number(3), number(4), number(5));
}}
"""
# A run has from 2^FEWEST to 2^MOST points.
FEWEST, MOST = 8, 30
SCRAMBLES = 16
# The doublings to which the rate of the error is fitted.
FITTED = 6


class SobolSamplers:
    """One program for all cases. A run that would take over `longest` seconds is extrapolated."""

    def __init__(self, cases: list[Case], folder: Path, longest: float) -> None:
        self.longest = longest
        self.numbers: dict[str, int] = {}
        self.problems: dict[str, NoRatio] = {}
        models: list[str] = []
        for case in cases:
            try:
                models.append(source(case, f"Model{len(models)}"))
                self.numbers[case.name] = len(models) - 1
            except NoRatio as problem:
                self.problems[case.name] = problem
        entry = "{{Model{0}::dimensions, Model{0}::figures, Model{0}::add<float>, Model{0}::add<double>}}"
        text = PROGRAM.format(models="\n".join(models), samplers=",\n".join(map(entry.format, range(len(models)))))
        wide = ["-mprefer-vector-width=512"] if "avx512f" in Path("/proc/cpuinfo").read_text() else []
        self.program = folder / f"sobol-{digest(text, *COMPILE, *wide, *sources('support/*.hpp'))}"
        if models and not self.program.is_file():
            folder.mkdir(parents=True, exist_ok=True)
            (file := self.program.with_suffix(".cpp")).write_text(text)
            support = f"-I{ROOT / 'benchmarks' / 'support'}"
            subprocess.run([*COMPILE, *wide, support, file, "-lbenchmark", "-o", self.program], check=True)

    def run(self, case: Case, method: str, bits: int, seconds: float, runs: int) -> list[float]:
        if case.name in self.problems:
            raise self.problems[case.name]
        words = [self.program, self.numbers[case.name], int(method == "doubles"), bits, seconds, runs]
        return list(map(float, subprocess.run(list(map(str, words)), capture_output=True, check=True).stdout.split()))

    def answers(self, case: Case, method: str, bits: int, runs: int) -> list[list[Answer]]:
        """Of each scramble, for each number of points from 2^FEWEST to 2^bits."""
        sums = np.reshape(self.run(case, method, bits, 0, runs)[1:], (runs, bits - FEWEST + 1, -1))
        return [[answer(case, run.tolist(), 2**k) for run in sums[:, k - FEWEST]] for k in range(FEWEST, bits + 1)]

    def precision(self, case: Case) -> str:
        """Floats, unless their rounding shows on the same points."""
        found = [self.answers(case, method, 20, 1)[-1][0] for method in ("floats", "doubles")]
        rounding = np.subtract(*(deviations(one, case.answer, case.rare) for one in found))
        return "floats" if np.abs(rounding).max() <= case.tolerance / 4 else "doubles"

    def plan(self, case: Case) -> Plan:
        """The number of points is interpolated between the two powers of 2 whose errors enclose the tolerance."""
        method = self.precision(case)
        most = min(MOST, 16 + int(math.log2(self.longest / self.run(case, method, 16, 1e-3, 0)[0])))
        for bits in sorted({max(most - fewer, FEWEST + FITTED) for fewer in (7, 3, 0)}):
            ladder = self.answers(case, method, bits, SCRAMBLES)
            squares = [np.mean([error(one, case.answer, case.rare) ** 2 for one in rung]) for rung in ladder]
            excess = np.log2(np.clip(squares, 1e-30, 1e30) / case.tolerance**2) / 2
            if excess[-1] > 0:
                continue
            if excess.max() <= 0:
                return Plan(method, 2**FEWEST)
            last = int(np.flatnonzero(excess > 0)[-1])
            return Plan(
                method, 2 ** (FEWEST + last + 1), 2 ** float(excess[last + 1] / (excess[last] - excess[last + 1]))
            )
        sampling_error(ladder[-1], case)
        rate = float(np.clip(-np.polyfit(range(FITTED), excess[-FITTED:], 1)[0], 0.5, 1))
        remaining = max(0, float(excess[-1] + excess[-2] - rate) / 2)
        return Plan(method, 2**bits, 2 ** (remaining / rate), True)

    def seconds(self, case: Case, plan: Plan, seconds: float) -> float:
        """Past 2^20 points, each takes the same time."""
        timed = min(plan.size, 2**20)
        return self.run(case, plan.method, timed.bit_length() - 1, seconds, 0)[0] * plan.factor * plan.size / timed
