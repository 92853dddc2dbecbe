"""A model with its table, from a suite or simulated. An answer is a log evidence and a list of figures."""

import csv
import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from answers import TOLERANCE, Answer
from driver import Bench
from model import NoRatio
from row_models import MODELS, RowModel

# The reference is asked for this error, which is small beside the tolerance.
TIGHT = TOLERANCE / 10


@dataclass
class RowCase:
    """The task is learn, smooth, filter or online. `known` is the suite's answer, which has only some rows."""

    bench: Bench
    name: str
    task: str
    data: Path
    known: Answer | None = None

    @property
    def model(self) -> RowModel:
        return MODELS[self.name]

    def ask(self, build: str = "portable", **settings: Any) -> dict[str, Any]:
        model = json.dumps({"format": "mogbn-1", "parameters": self.model.parameters, "nodes": self.model.nodes})
        query = {"task": self.task, "model": model, "data": str(self.data), "targets": self.model.targets}
        request = query | {"seconds": self.bench.seconds, "tolerance": TOLERANCE} | settings
        return self.bench.send("row_driver", request, build)

    def seconds(self) -> float:
        return float(self.ask()["seconds"])

    @cached_property
    def cells(self) -> list[list[str]]:
        """The columns of the model's nodes, in their order."""
        rows = list(csv.DictReader(self.data.read_text().splitlines()))
        return [[row[node["name"]] for node in self.model.nodes if node["name"] in row] for row in rows]

    @cached_property
    def reference(self) -> Answer:
        """Our answer at a tight tolerance, which must agree with the suite's."""
        answer: Answer = self.ask(tolerance=TIGHT, seconds=0)["answer"]
        if self.known and not (distance := np.abs(self.scaled(self.with_known(answer), answer)).max()) <= 3 * TIGHT:
            raise NoRatio(f"the reference for {self.name} is {distance:.0e} from the suite's answer")
        return answer

    def with_known(self, answer: Answer) -> Answer:
        assert self.known
        if self.task == "learn":
            entries = np.concatenate([np.ravel(self.known["tables"][node["name"]]) for node in self.model.nodes])
            return {"log_evidence": self.known["log_likelihood"], "figures": entries}
        figures = np.reshape(answer["figures"], (len(self.cells), len(self.model.targets), -1))
        for row, nodes in self.known["steps"].items():
            for name, want in nodes.items():
                own = list(want["probabilities"].values()) if "probabilities" in want else [want["mean"], want["sd"]]
                figures[int(row) - 1, self.model.targets.index(name)] = own
        return {"log_evidence": self.known["log_evidence"], "figures": figures.ravel()}

    def scaled(self, answer: Answer, truth: Answer) -> Any:
        """The signed errors in the units of the tolerance. The figures are all probabilities, or all means and sds."""
        is_discrete = "states" in self.model.nodes[0]
        want, evidence = np.array(truth["figures"]), truth["log_evidence"]
        errors = (np.array(answer["figures"], float) - want) / (1 if is_discrete else want[1::2].repeat(2))
        return np.append(errors, (answer.get("log_evidence", evidence) - evidence) / max(1, abs(evidence)))

    def error(self, answer: Answer) -> float:
        return float(np.nan_to_num(np.abs(self.scaled(answer, self.reference)), nan=np.inf).max())


@contextmanager
def simulated(bench: Bench, name: str, task: str, rows: int) -> Iterator[RowCase]:
    columns = MODELS[name].simulate(np.random.default_rng(1), rows)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        with path.open("w", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(columns)
            writer.writerows(zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True))
        yield RowCase(bench, name, task, path)


def row_cases(bench: Bench, names: list[str], *tasks: str) -> Iterator[RowCase]:
    for name, task in ((name, task) for name in names if bench.wants(name) for task in tasks):
        if not bench.suites:
            with simulated(bench, name, task, MODELS[name].rows) as case:
                yield case
            continue
        suite = json.loads((bench.suites / ("learn.json" if task == "learn" else "series.json")).read_text())
        title = f"{'series' if task == 'smooth' else task}-{name}"
        entry = next((entry for entry in suite if entry["name"] == title), None)
        if not entry or entry["model"]["nodes"] != MODELS[name].nodes:
            raise NoRatio(f"the suite has no {title} with the model that the peers are written for")
        yield RowCase(bench, name, task, bench.suites / entry["data"], entry["answer"])
