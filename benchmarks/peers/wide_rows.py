"""Published Bayesian models with many parents or much data: the time to their tolerance, against Stan."""

import itertools
import statistics
import tempfile
from pathlib import Path

from answers import FAULT, Case, error, suite_cases
from driver import Bench, Timers
from model import NoRatio
from stan_build import CmdStan
from stan_forms import forms
from stan_peer import DIVERGENT, Stan
from stan_source import Source
from tables import Result, details, noted, ratio_text, table
from timing import interleaved

QUICK = ("radon-300", "bioassay", "wells-2")
ROUNDS = 3
# A query of ours that takes longer is timed once, when it is checked.
SLOW_SECONDS = 1


def own_timers(bench: Bench, case: Case, result: Result) -> Timers:
    reply = bench.ask("cold", case, seconds=0, tolerance=case.tolerance)
    if not reply["answer"]["converged"]:
        raise NoRatio("not converged")
    if (distance := error(reply["answer"], case.answer)) > case.tolerance + 3 * case.noise:
        raise NoRatio(f"{FAULT} by {distance:.1g}")
    result.notes["error"] = f"{distance:.0e}"
    if reply["seconds"] > SLOW_SECONDS:
        return {"cold portable": lambda: float(reply["seconds"])}
    return {"cold portable": bench.timer("cold", case, tolerance=case.tolerance)}


def stan_timers(stan: Stan, result: Result) -> Timers:
    setting, seeds = stan.plan(), itertools.count(1)
    result.notes["form"] = f"{stan.forms[setting.form].title}, {setting.metric}, delta {setting.acceptance}"
    if setting.divergent > DIVERGENT:
        result.notes["stan"] = f"{setting.divergent:.1%} divergent"
    return {"stan": lambda: setting.draws * stan.draw_seconds(setting, next(seeds))}


def measure(bench: Bench, cmdstan: CmdStan, case: Case) -> Result | None:
    """None if no Stan program takes the case."""
    source, result = Source(case), Result(case.name)
    if not (found := forms(source)):
        return None
    timers: Timers = {}
    with tempfile.TemporaryDirectory() as folder:
        with noted(result, "stan"):
            timers |= stan_timers(Stan(cmdstan, source, found, Path(folder)), result)
        with noted(result, "cold portable"):
            timers |= own_timers(bench, case, result)
        result.seconds = interleaved(timers, min(bench.rounds, ROUNDS))
    result.notes["ratio"] = ratio_text(result.ratio("stan", "cold"))
    return result


def summary(results: list[Result], untaken: list[str]) -> str:
    ratios = {result.name: ratio for result in results if (ratio := result.ratio("stan", "cold"))}
    row = ["Stan, extrapolated, cold", str(len(ratios)), "", "", ""]
    if ratios:
        ends = (pick(ratios, key=ratios.__getitem__) for pick in (min, max))
        row[2:] = (
            ratio_text(statistics.geometric_mean(ratios.values())),
            *(f"{ratio_text(ratios[n])} {n}" for n in ends),
        )
    remarks = {
        "Cases where mogbn is the slower": [name for name, ratio in ratios.items() if ratio < 1],
        "Cases without a Stan program": untaken,
    }
    for title, key in (
        ("Cases without an answer from Stan", "stan"),
        ("Cases without one from mogbn", "cold portable"),
    ):
        remarks[title] = [f"{r.name}: {r.notes[key]}" for r in results if key not in r.seconds]
    lines = [f"- {title}: {len(names)}" + f" ({', '.join(names)})" * bool(names) for title, names in remarks.items()]
    return "\n".join([table(["their time over ours", "cases", "portable", "worst", "best"], [row]), *lines, ""])


def wide(bench: Bench) -> str:
    if not bench.suites:
        return ""
    if not (cmdstan := CmdStan(bench.builds)).is_installed:
        print(f"Skipped: there is no CmdStan in {cmdstan.home}. Set CMDSTAN, or install micromamba, mamba or conda.")
        return ""
    with tempfile.TemporaryDirectory() as scratch:
        cases = suite_cases(bench.suites, "wide", Path(scratch))
        chosen = [c for c in cases if bench.wants(c.name) and (not bench.quick or bench.only or c.name in QUICK)]
        measured = {case.name: measure(bench, cmdstan, case) for case in chosen}
    results = [result for result in measured.values() if result]
    columns = {"error": "error", "cold": "cold portable", "Stan, extrapolated": "stan", "ratio": "ratio"}
    print(details(columns | {"Stan's best form": "form"}, results))
    return summary(results, [name for name, result in measured.items() if not result])
