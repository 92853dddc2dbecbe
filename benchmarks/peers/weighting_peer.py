"""The draws that likelihood weighting needs on a case of a suite."""

import math
from contextlib import suppress
from dataclasses import replace

from answers import RARE_ERROR, Answer, Case, runs_to_tolerance
from driver import Bench
from model import NoRatio
from plans import Plan

RUNS = 16
# The lengths of a run, in seconds. The next is tried where one is too short to extrapolate from.
LENGTHS = (0.01, 0.08, 0.4)
TRIAL_DRAWS = (20_000, 1_000_000)
# A rare target counts as seen if every run has it within this factor of the truth.
SEEN = 2
BY_LAW = "binomial law"


def rarest(answer: Answer, target: str) -> float:
    return float(min(answer["nodes"][target]["probabilities"].values()))


def binomial_draws(probability: float, tolerance: float) -> float:
    return probability * (1 - probability) / min(tolerance, RARE_ERROR * probability) ** 2


def plan_from_runs(bench: Bench, case: Case, draws: int) -> Plan:
    """For a target that the runs have not seen, the draws follow from its true probability."""
    runs = bench.ask("weighting", case, draws=draws, runs=RUNS, mixtures=case.needs_mixtures)["runs"]
    answers = [run["answer"] for run in runs]
    truths = {target: rarest(case.answer, target) for target in case.rare}
    unseen = [t for t, p in truths.items() if not all(p / SEEN <= rarest(answer, t) <= p * SEEN for answer in answers)]
    measured = runs_to_tolerance(answers, replace(case, rare=[t for t in case.rare if t not in unseen]))
    by_law = max((binomial_draws(truths[target], case.tolerance) / draws for target in unseen), default=0)
    return Plan(BY_LAW if by_law > measured else "", draws, max(measured, by_law), True)


def draws_a_second(bench: Bench, case: Case) -> float:
    """A trial fails if none of its draws agrees with the findings."""
    for draws in TRIAL_DRAWS:
        with suppress(NoRatio):
            return draws / max(bench.weighting(case, draws, 2)[-1].seconds, 1e-5)
    raise NoRatio("no draw fits")


def weighting_plan(bench: Bench, case: Case) -> Plan:
    """Findings make the binomial law inexact, so they get the longer runs before it is used."""
    problem, rate = NoRatio("no draw fits"), draws_a_second(bench, case)
    for seconds in LENGTHS:
        try:
            plan = plan_from_runs(bench, case, math.ceil(rate * seconds))
        except NoRatio as failure:
            problem = failure
            continue
        if plan.method != BY_LAW or not case.evidence or seconds == LENGTHS[-1]:
            return plan
    raise problem


def weighting_seconds(bench: Bench, case: Case, plan: Plan) -> float:
    """Without whole mixtures, whose cost in a short run would be multiplied with the rest."""
    return plan.factor * bench.weighting(case, plan.size, 2)[-1].seconds
