"""Runs the drivers in benchmarks/, a new process for each measurement."""

import json
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from answers import TOLERANCE, Answer, Case, Run, error
from model import NoRatio

BUILDS = ("portable", "native")
# The prepared answers that are checked.
CHECKED = 3

Timers = dict[str, Callable[[], float]]


@dataclass(frozen=True)
class Bench:
    """Where the builds and the further networks are. A measurement repeats its query for `seconds` in each round."""

    builds: Path
    networks: list[Path]
    quick: bool
    only: list[str]
    suites: Path | None = None
    full_rounds: int = 5

    @property
    def seconds(self) -> float:
        return 0.01 if self.quick else 0.03

    @property
    def rounds(self) -> int:
        return 1 if self.quick else self.full_rounds

    @property
    def is_partial(self) -> bool:
        """Such a run leaves the manual alone."""
        return self.quick or bool(self.only)

    def wants(self, name: str) -> bool:
        return not self.only or name in self.only

    def program(self, name: str, build: str) -> Path:
        return self.builds / build / "bin" / "benchmarks" / name

    def ask(self, task: str, case: Case, build: str = "portable", **settings: Any) -> dict[str, Any]:
        query = {"task": task, "model": str(case.path), "evidence": case.evidence, "targets": case.targets}
        request = {**query, "seconds": self.seconds, "tolerance": TOLERANCE, "mixtures": False, "answers": 0} | settings
        return self.send("driver", request, build)

    def send(self, name: str, request: dict[str, Any], build: str = "portable") -> dict[str, Any]:
        program = self.program(name, build)
        process = subprocess.run([program], input=json.dumps(request), capture_output=True, text=True)
        if process.returncode != 0:
            raise NoRatio(process.stderr.strip()[:80] or f"exit status {process.returncode}")
        reply: dict[str, Any] = json.loads(process.stdout)
        return reply

    def timer(self, task: str, case: Case, build: str = "portable", **settings: Any) -> Callable[[], float]:
        return lambda: float(self.ask(task, case, build, **settings)["seconds"])

    def timers(self, case: Case, cases: list[list[str]]) -> Timers:
        """Cold in each build, and prepared if there are new cases."""
        timers = {f"cold {build}": self.timer("cold", case, build) for build in BUILDS}
        return timers | {f"prepared {b}": self.timer("prepared", case, b, cases=cases) for b in BUILDS if cases}

    def prepared_answers(self, case: Case, cases: list[list[str]], build: str = "portable") -> list[Answer]:
        return list(self.ask("prepared", case, build, cases=cases, answers=CHECKED, seconds=0)["answers"])

    def largest_error(self, case: Case, **settings: Any) -> float:
        """Of the cold answers of both builds."""
        return max(error(self.ask("cold", case, b, seconds=0, **settings)["answer"], case.answer) for b in BUILDS)

    def weighting(self, case: Case, draws: int, runs: int, build: str = "portable") -> list[Run]:
        return [Run(**run) for run in self.ask("weighting", case, build, draws=draws, runs=runs)["runs"]]
