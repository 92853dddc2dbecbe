"""Stan's time to a tolerance. Only its sampling is timed: not compilation, warm-up or the writing of draws."""

import json
import subprocess
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from answers import deviations, runs_to_tolerance
from model import NoRatio
from stan_build import CmdStan, digest, source
from stan_source import Draws, Form, Source
from timing import command_seconds

WARM_UP = 1000
CHAINS = 24
# A pilot run is cut into so many batches, whose scatter ranks the settings.
BATCHES = 30
# The fewest and the most draws of a chain, and the seconds that it should take within those limits.
DRAWS = (600, 2400, 0.1)
# The acceptance rates to aim at: Stan's default, one for longer steps, and one against divergences.
USUAL, BOLD, CAREFUL = 0.8, 0.6, 0.95
# The share of divergent draws above which a setting comes last.
DIVERGENT = 0.005
# How long a timed run is: well above the scatter of its start-up.
TIMED_SECONDS = 0.08


def as_json(value: object) -> str:
    return json.dumps(value, default=lambda array: array.tolist())


@dataclass(frozen=True)
class Setting:
    """An adapted sampler for one of the forms, with the number of draws that reach the tolerance."""

    form: int
    metric: str
    acceptance: float
    step: float
    inverse_metric: Any
    start: dict[str, Any]
    draw_seconds: float
    draws: float = 0
    divergent: float = 0

    @property
    def rank(self) -> tuple[bool, float]:
        return self.divergent > DIVERGENT, self.draws * self.draw_seconds

    @property
    def length(self) -> int:
        fewest, most, seconds = DRAWS
        return int(np.clip(seconds / self.draw_seconds, fewest, most))


class Stan:
    """A case's files in a folder."""

    def __init__(self, cmdstan: CmdStan, case: Source, forms: list[Form], folder: Path) -> None:
        self.cmdstan, self.source, self.forms, self.folder = cmdstan, case, forms, folder
        for index, form in enumerate(forms):
            (folder / f"data{index}.json").write_text(as_json(form.all_data()))

    def run(self, form: int, start: object, seed: int, *arguments: str) -> float:
        (self.folder / "start.json").write_text(as_json(start))
        files = ["data", f"file=data{form}.json", "init=start.json", "output", "file=draws.csv", "refresh=0"]
        program = self.cmdstan.program(self.forms[form].program)
        try:
            return command_seconds([str(program), "sample", *arguments, *files, "random", f"seed={seed}"], self.folder)
        except subprocess.CalledProcessError as problem:
            raise NoRatio(f"stops with status {problem.returncode}") from problem

    def sample(self, setting: Setting, start: object, seed: int, draws: int, thin: int = 1) -> float:
        (self.folder / "metric.json").write_text(as_json({"inv_metric": setting.inverse_metric}))
        lengths = "num_warmup=0", f"num_samples={draws}", f"thin={thin}", "adapt", "engaged=0"
        sampler = "algorithm=hmc", f"metric={setting.metric}", "metric_file=metric.json", f"stepsize={setting.step}"
        return self.run(setting.form, start, seed, *lengths, *sampler)

    def draws(self) -> Draws:
        """Of the last run. Stan writes nothing for an empty variable, so those are added."""
        header, *lines = (line for line in (self.folder / "draws.csv").read_text().splitlines() if line[0] != "#")
        names, table = (
            np.array([column.split(".")[0] for column in header.split(",")]),
            np.loadtxt(lines, delimiter=","),
        )
        return {name: table[:, names == name] for name in (*names, "theta", "z", "e", "effect", "share", "rate")}

    def start(self, form: int, draws: Draws, row: int) -> dict[str, Any]:
        return {name: draws[name][row].tolist() for name in self.forms[form].start or {}}

    def draw_seconds(self, setting: Setting, seed: int, seconds: float = TIMED_SECONDS) -> float:
        """A run that writes its first draw alone, less one that stops there."""
        count = max(int(seconds / setting.draw_seconds), 20)
        whole, set_up = (self.sample(setting, setting.start, seed, draws, thin=draws) for draws in (count + 1, 1))
        if whole - set_up < seconds / 2:
            return self.draw_seconds(replace(setting, draw_seconds=setting.draw_seconds / 3), seed, seconds)
        return (whole - set_up) / count

    def pilot(self, form: int, metric: str, acceptance: float) -> tuple[Setting, list[dict[str, Any]]]:
        """Adapts the sampler and rates it by one chain, which also gives the starts of further chains."""
        lengths = f"num_warmup={WARM_UP}", "num_samples=2", "adapt", f"delta={acceptance}", "save_metric=1"
        warm_up = self.run(form, self.forms[form].start, 1, *lengths, "algorithm=hmc", f"metric={metric}")
        adapted = json.loads((self.folder / "draws_metric.json").read_text())
        start = self.start(form, self.draws(), -1)
        setting = Setting(
            form, metric, acceptance, adapted["stepsize"], adapted["inv_metric"], start, warm_up / WARM_UP
        )
        setting = replace(setting, draw_seconds=self.draw_seconds(setting, 1, TIMED_SECONDS / 2))

        size = 2 * setting.length // BATCHES
        self.sample(setting, start, 2, size * BATCHES)
        draws, case = self.draws(), self.source.case
        nodes = self.forms[form].nodes(draws)
        batches = ({name: x[i * size : (i + 1) * size] for name, x in nodes.items()} for i in range(BATCHES))
        errors = np.array([deviations(self.source.answer(batch), case.answer) for batch in batches])
        needed = size * (np.abs(errors).max(axis=1) ** 2).mean() / case.tolerance**2
        starts = [self.start(form, draws, row) for row in np.linspace(0, size * BATCHES - 1, CHAINS, dtype=int)]
        return replace(setting, draws=needed, divergent=draws["divergent__"].mean()), starts

    def checked(self, setting: Setting, starts: list[dict[str, Any]]) -> Setting:
        """With the draws that it needs by the scatter of independent chains, which must find the answer."""
        answers, divergent = [], []
        for seed, start in enumerate(starts, 3):
            self.sample(setting, start, seed, setting.length)
            draws = self.draws()
            answers.append(self.source.answer(self.forms[setting.form].nodes(draws)))
            divergent.append(draws["divergent__"].mean())
        factor = runs_to_tolerance(answers, self.source.case)
        return replace(setting, draws=factor * setting.length, divergent=float(np.mean(divergent)))

    def search(self) -> Setting:
        """The best form and metric, then the best acceptance rate. If its chains fail, the next two have a chance."""
        pilots = [
            self.pilot(form, metric, USUAL) for form in range(len(self.forms)) for metric in ("diag_e", "dense_e")
        ]
        best = min((setting for setting, _ in pilots), key=lambda setting: setting.rank)
        pilots.append(self.pilot(best.form, best.metric, CAREFUL if best.divergent else BOLD))
        first, *others = sorted(pilots, key=lambda pilot: pilot[0].rank)
        try:
            return self.checked(*first)
        except NoRatio:
            for other in others[:2]:
                with suppress(NoRatio):
                    return self.checked(*other)
            raise

    def plan(self) -> Setting:
        """The result of the search, which is kept for as long as the case, the programs and the search are the same."""
        case = self.source.case
        programs = [(source(form.program), as_json(form.all_data())) for form in self.forms]
        search = WARM_UP, CHAINS, BATCHES, DRAWS, USUAL, BOLD, CAREFUL, DIVERGENT
        file = self.cmdstan.folder / f"{case.name}_{digest(programs, search, case.answer, case.tolerance)}.json"
        if not file.is_file():
            try:
                file.write_text(as_json(asdict(self.search())))
            except NoRatio as problem:
                file.write_text(as_json(str(problem)))
        if isinstance(kept := json.loads(file.read_text()), str):
            raise NoRatio(kept)
        return Setting(**kept)
