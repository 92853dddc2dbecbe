"""Cases, answers and their errors. An answer has the form of the output of `mogbn query --json`."""

import json
import math
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from model import Model, NoRatio
from scipy import special

ROOT = Path(__file__).resolve().parents[2]
MODELS = ROOT / "examples" / "models"
TOLERANCE = 1e-3
# The relative error that a probability of a rare target may have at that tolerance.
RARE_ERROR = 0.02
# In a table it marks a fault of ours, which fails the run.
FAULT = "WRONG"

Answer = dict[str, Any]


@dataclass
class Case:
    """A query. No targets means all unobserved nodes. `noise` is the reference answer's own error."""

    name: str
    path: Path
    evidence: list[str]
    targets: list[str]
    answer: Answer
    noise: float = 0
    # The targets whose probabilities must also be within RARE_ERROR of their size.
    rare: list[str] = field(default_factory=list)
    # Further options of `mogbn query`.
    flags: list[str] = field(default_factory=list)
    tolerance: float = TOLERANCE
    may_decline: bool = False

    @property
    def needs_mixtures(self) -> bool:
        return any(node.keys() & {"cdf", "quantiles", "modes"} for node in self.answer["nodes"].values())

    @cached_property
    def model(self) -> Model:
        return Model(self.path)


@dataclass(frozen=True)
class Run:
    seconds: float
    answer: Answer


def bundled_cases(*groups: str) -> list[Case]:
    return [
        Case(
            entry["name"], MODELS / entry["model"], entry["evidence"], entry["targets"], entry["answer"], entry["noise"]
        )
        for entry in json.loads((ROOT / "benchmarks" / "cases.json").read_text())
        if entry["group"] in groups
    ]


def suite_cases(folder: Path, name: str, scratch: Path) -> list[Case]:
    """The cases of FOLDER/NAME.json. A model that stands in its case is written to SCRATCH/NAME."""
    if not (file := folder / f"{name}.json").is_file():
        raise NoRatio(f"{folder} has no {file.name}")
    (scratch / name).mkdir(parents=True, exist_ok=True)
    cases = []
    for entry in json.loads(file.read_text()):
        if isinstance(entry["model"], str):
            path = folder / entry["model"]
        else:
            path = scratch / name / f"{entry['name']}.json"
            path.write_text(json.dumps(entry["model"]))
        query = entry.get("evidence", []), entry.get("targets", [])
        further = {key: entry[key] for key in ("noise", "rare", "flags", "tolerance", "may_decline") if key in entry}
        cases.append(Case(entry["name"], path, *query, entry["answer"], **further))
    return cases


def mixture_cdf(components: list[dict[str, float]], x: float) -> float:
    weight, mean, sd = (np.array([part[key] for part in components]) for key in ("weight", "mean", "sd"))
    return float(weight @ np.where(sd > 0, special.ndtr((x - mean) / np.where(sd > 0, sd, 1)), x >= mean))


def deviations(answer: Answer, truth: Answer, rare: Collection[str] = ()) -> list[float]:
    """The signed error of each figure that both answers have, in the units of the tolerance."""
    errors = []
    if "log_evidence" in answer and "log_evidence" in truth:
        errors.append((answer["log_evidence"] - truth["log_evidence"]) / max(1, abs(truth["log_evidence"])))
    for name, want in truth["nodes"].items():
        got = answer["nodes"][name]
        if "probabilities" in want:
            for state, p in want["probabilities"].items():
                scale = min(1, p * RARE_ERROR / TOLERANCE) if name in rare and p > 0 else 1
                errors.append((got["probabilities"][state] - p) / scale)
            continue
        errors += [(got[key] - want[key]) / (want["sd"] or 1) for key in ("mean", "sd")]
        if "components" in got:
            errors += [mixture_cdf(got["components"], x) - p for x, p in want.get("cdf", [])]
        elif "cdf" in got:  # A sampler's values at the points of the truth.
            errors += [found - p for found, (_, p) in zip(got["cdf"], want.get("cdf", []), strict=True)]
    return errors


def error(answer: Answer, truth: Answer, rare: Collection[str] = ()) -> float:
    return float(np.nan_to_num(np.abs(deviations(answer, truth, rare)), nan=math.inf).max())


def require_agreement(answer: Answer, truth: Answer, tolerance: float) -> None:
    if not (distance := error(answer, truth)) <= tolerance:
        raise NoRatio(f"differs by {distance:.0e}")


def sampling_error(answers: list[Answer], case: Case) -> float:
    """The RMS over independent runs of the largest error. It comes from their scatter, and they must be unbiased."""
    errors = np.array([deviations(answer, case.answer, case.rare) for answer in answers])
    bias = errors.mean(axis=0)
    scatter = math.sqrt((np.abs(errors - bias).max(axis=1) ** 2).sum() / (len(answers) - 1))
    if not scatter < 0.15:
        raise NoRatio(f"runs differ by {scatter:.1g}")
    if np.abs(bias).max() > 5 * scatter / math.sqrt(len(answers)) + case.tolerance + 3 * case.noise:
        raise NoRatio(f"wrong by {np.abs(bias).max():.1g}")
    return scatter


def runs_to_tolerance(answers: list[Answer], case: Case) -> float:
    """How many times longer a run must be, by the law that a sampler's error falls as the root of its time."""
    return (sampling_error(answers, case) / case.tolerance) ** 2
