"""Published risk problems: our cold time against likelihood weighting, Sobol sampling and OpenTURNS."""

import statistics
from collections.abc import Callable
from functools import partial
from typing import Any

from answers import FAULT, Case, error, suite_cases
from driver import Bench, Timers
from model import NoRatio
from openturns_peer import OpenTurns, openturns_plan
from plans import Plan, digest, kept_plan, sources
from sobol_peer import SobolSamplers
from tables import Result, duration, noted, ratio_text, table
from timing import interleaved
from weighting_peer import BY_LAW, weighting_plan, weighting_seconds

QUICK = ("rp22", "rp38-margin", "axial-beam", "radar", "dft-voting", "proof-load")
ROUNDS = 3
# A Sobol run that would take more seconds than this is extrapolated.
LONGEST = 0.2
OURS = "cold portable"
# The peers are judged on no far quantile, so neither is mogbn. By default it also follows the tails to 1e-3.
SAME_TAIL = 0.05
WITH_TAILS = "tails"
PEERS = {"weighting": "likelihood weighting", "sobol": "Sobol sampling", "openturns": "OpenTURNS"}
EXTRAPOLATED = "*"
LEGEND = f"{EXTRAPOLATED} extrapolated. By the {BY_LAW}: from the true probability, as short runs seldom see the event."
GROUPS: dict[str, Callable[[Case], bool]] = {
    "with a rare target": lambda case: bool(case.rare),
    "with findings and no rare target": lambda case: not case.rare and bool(case.evidence),
    "with neither": lambda case: not case.rare and not case.evidence,
}


def own_seconds(bench: Bench, case: Case, result: Result, **settings: Any) -> float:
    """Each timed answer is checked, and a fault leaves a note that withholds the case's ratios."""
    try:
        reply = bench.ask("cold", case, tolerance=case.tolerance, mixtures=case.needs_mixtures, **settings)
    except NoRatio as problem:
        result.notes[OURS] = f"{FAULT}: {problem}"
        return 0
    distance = error(reply["answer"], case.answer, case.rare)
    result.notes["error"] = f"{distance:.0e}"
    if not reply["answer"]["converged"]:
        result.notes[OURS] = f"{FAULT}: not converged"
    elif distance > case.tolerance + 3 * case.noise:
        result.notes[OURS] = f"{FAULT} by {distance:.1g}"
    return float(reply["seconds"])


class Race:
    """The peers, ready for these cases."""

    def __init__(self, bench: Bench, cases: list[Case]) -> None:
        self.bench = bench
        self.folder = bench.builds / "risk-peers"
        self.sobol = SobolSamplers(cases, self.folder, LONGEST)
        translation = sources("peers/answers.py", "peers/terms.py", "peers/forward_program.py")
        self.digests = {
            "weighting": digest(*sources("peers/answers.py", "peers/weighting_peer.py")),
            "sobol": digest(*translation, *sources("peers/sobol_*.py", "support/*.hpp"), str(LONGEST)),
            "openturns": digest(*translation, *sources("peers/openturns_*.py", "requirements.txt")),
        }

    def plan(self, peer: str, case: Case, search: Callable[[], Plan]) -> Plan:
        return kept_plan(self.folder / peer, self.digests[peer], case, search)

    def peer_timers(self, case: Case, result: Result) -> Timers:
        timers: Timers = {}

        def enter(peer: str, plan: Plan, timer: Callable[[], float], remark: str) -> None:
            timers[peer] = timer
            result.notes |= {f"{peer} mark": EXTRAPOLATED * plan.is_extrapolated, peer: remark}

        with noted(result, "weighting"):
            plan = self.plan("weighting", case, partial(weighting_plan, self.bench, case))
            enter("weighting", plan, partial(weighting_seconds, self.bench, case, plan), plan.method)
        with noted(result, "sobol"):
            plan = self.plan("sobol", case, partial(self.sobol.plan, case))
            timer: Callable[[], float] = partial(self.sobol.seconds, case, plan, self.bench.seconds / 3)
            enter("sobol", plan, timer, f"{plan.size * plan.factor:.0e} points")
        if case.rare:
            with noted(result, "openturns"):
                plan = self.plan("openturns", case, partial(openturns_plan, case))
                timer = OpenTurns(case).timer(plan, self.bench.seconds)
                enter("openturns", plan, timer, plan.method.partition(";")[0])
        return timers

    def measure(self, case: Case) -> Result:
        result = Result(case.name)
        if case.flags or any(node.keys() & {"quantiles", "modes"} for node in case.answer["nodes"].values()):
            result.notes["error"] = "flags, quantiles and modes are not compared"
            return result
        timers: Timers = {OURS: partial(own_seconds, self.bench, case, result, tail=SAME_TAIL)}
        if case.needs_mixtures:
            timers[f"{WITH_TAILS} portable"] = partial(own_seconds, self.bench, case, result)
        timers |= self.peer_timers(case, result)
        result.seconds = interleaved(timers, min(ROUNDS, self.bench.rounds))
        result.seconds.setdefault(f"{WITH_TAILS} portable", result.seconds[OURS])
        if OURS in result.notes:
            del result.seconds[OURS], result.seconds[f"{WITH_TAILS} portable"]
        return result


def summary_row(title: str, peer: str, results: list[Result], ours: str = "cold") -> list[str]:
    rated = sorted(((ratio, r) for r in results if (ratio := r.ratio(peer, ours))), key=lambda pair: pair[0])
    if not rated:
        return [title, f"0 of {len(results)}", *[""] * 5]
    return [
        title,
        f"{len(rated)} of {len(results)}" if len(rated) < len(results) else str(len(rated)),
        str(sum(bool(result.notes[f"{peer} mark"]) for _, result in rated)),
        ratio_text(statistics.geometric_mean(ratio for ratio, _ in rated)),
        str(sum(ratio < 1 for ratio, _ in rated)),
        *(f"{ratio_text(ratio)} {result.name}" for ratio, result in (rated[0], rated[-1])),
    ]


def risk_summary(cases: list[Case], results: list[Result]) -> str:
    groups = {title: [r for c, r in zip(cases, results, strict=True) if has(c)] for title, has in GROUPS.items()}
    rows = []
    for peer in ("weighting", "sobol"):
        rows.append(summary_row(PEERS[peer], peer, results))
        rows += [summary_row(f"the same, {title}", peer, group) for title, group in groups.items()]
        rows.append(summary_row("all again, mogbn with its default `smallest_tail`", peer, results, WITH_TAILS))
    rows.append(summary_row("OpenTURNS, with a rare target", "openturns", groups["with a rare target"]))
    text = table(["their time over ours", "cases", "extrapolated", "mean", "we lose", "worst", "best"], rows)
    faults = [f"{result.name} ({result.notes[OURS]})" for result in results if OURS in result.notes]
    return text + (f"\nNo ratio, by a fault of ours: {', '.join(faults)}.\n" if faults else "")


def peer_cell(result: Result, peer: str) -> str:
    time = duration(result.seconds[peer]) + result.notes[f"{peer} mark"] if peer in result.seconds else ""
    return ", ".join(filter(None, [time, ratio_text(result.ratio(peer, "cold")), result.notes.get(peer)]))


def risk(bench: Bench) -> str:
    """Prints each case as it is measured, and returns the summary."""
    if not bench.suites:
        return ""
    cases = [case for case in suite_cases(bench.suites, "risk", bench.builds) if bench.wants(case.name)]
    if bench.quick and not bench.only:
        cases = [case for case in cases if case.name in QUICK] or cases[: len(QUICK)]
    race, results = Race(bench, cases), []
    print(table(["case", "error", "cold", *PEERS.values()], []), end="")
    for case in cases:
        results.append(result := race.measure(case))
        cells = [case.name, result.time("error"), result.time(OURS), *(peer_cell(result, peer) for peer in PEERS)]
        print(f"| {' | '.join(cells)} |", flush=True)
    print(f"\n{LEGEND}\n")
    return risk_summary(cases, results)
