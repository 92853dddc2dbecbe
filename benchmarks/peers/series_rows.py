"""Learning from a table and following a series: beside the peers, and as the rows grow."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial

from agrum_em_peer import expectation_maximisation
from answers import FAULT, TOLERANCE
from driver import Bench
from model import NoRatio
from particle_peer import COUNTS, particle_filters
from row_cases import RowCase, row_cases, simulated
from statsmodels_peer import routes
from tables import duration, figure, megabytes, ratio_text, table
from timing import interleaved, median_seconds

GROWING = [
    ("`learn`, censored Weibull regression", "lifetimes", "learn"),
    ("`learn`, hidden class", "eruptions", "learn"),
    ("`learn`, tables with missing cells", "chile", "learn"),
    ("`OnlineFilter`, local level", "nile", "online"),
    ("`OnlineFilter`, hidden Markov", "fedfunds", "online"),
    ("`OnlineFilter`, stochastic volatility", "sp500", "online"),
]


def first_title(bench: Bench) -> str:
    return "case" if bench.suites else "case, simulated"


def timer(bench: Bench, work: Callable[[], object]) -> Callable[[], float]:
    return partial(median_seconds, work, bench.seconds)


def own_time(case: RowCase, seconds: float) -> str:
    answer = case.ask(seconds=0)["answer"]
    error = case.error(answer)
    fault = "" if error <= TOLERANCE else f", {FAULT} by {error:.0e}"
    return duration(seconds) + fault + ("" if answer["converged"] else " (not converged)")


def beside(theirs: float, ours: float) -> str:
    return f"{duration(theirs)}, {ratio_text(theirs / ours)}"


def learning(bench: Bench) -> str:
    def row(case: RowCase) -> list[str]:
        timers = {str(grouped): timer(bench, expectation_maximisation(case, grouped)) for grouped in (False, True)}
        ours, *theirs = interleaved({"ours": case.seconds} | timers, bench.rounds).values()
        return [case.name, f"{len(case.cells):,}", own_time(case, ours), *(beside(time, ours) for time in theirs)]

    header = [first_title(bench), "rows", "`learn`", "pyAgrum's EM", "the same, equal rows grouped"]
    return table(header, map(row, row_cases(bench, ["chile"], "learn")))


def kalman(bench: Bench) -> str:
    def row(case: RowCase) -> list[str]:
        if not (right := [route for route in routes(case) if case.error(route.answer) <= TOLERANCE]):
            raise NoRatio(f"statsmodels differs on {case.name}")
        timers: dict[str, Callable[[], float]] = {"ours": case.seconds}
        for way in ("public", "inner"):
            timers[way] = min((timer(bench, getattr(route, way)) for route in right), key=lambda timed: timed())
        ours, *theirs = interleaved(timers, bench.rounds).values()
        cells = [f"{case.name}, `{case.task}`", str(len(case.cells)), own_time(case, ours)]
        return cells + [beside(time, ours) for time in theirs]

    header = [first_title(bench), "rows", "mogbn", "statsmodels", "its inner methods"]
    return table(header, map(row, row_cases(bench, ["nile", "trend", "fedfunds"], "filter", "smooth")))


def particles(bench: Bench) -> str:
    def row(case: RowCase) -> list[str]:
        filters = particle_filters(case)
        times = interleaved({"ours": case.seconds} | {name: f.seconds for name, f in filters.items()}, bench.rounds)
        best = min(filters, key=times.__getitem__)
        errors = ", ".join(map(figure, filters[best].errors))
        cells = [case.name, f"{len(case.cells):,}", own_time(case, times["ours"]), best, errors]
        return [*cells, f"{filters[best].particles_needed:.0e}", beside(times[best], times["ours"])]

    counts = ", ".join(f"{count // 1024}k" for count in COUNTS)
    header = [first_title(bench), "rows", "`filter`", "particle filter", f"its error at {counts}"]
    cases = row_cases(bench, ["coal", "sp500", "corrosion", "tracker", "wear"], "filter")
    return table([*header, "particles needed", "extrapolated"], map(row, cases))


def growth(bench: Bench) -> str:
    sizes = [10**3, 10**4] if bench.quick else [10**4, 10**5, 10**6]

    def row(title: str, name: str, task: str) -> list[str]:
        notes = {}

        def seconds(case: RowCase, size: int) -> float:
            reply = case.ask()
            notes[size] = megabytes(reply["bytes"]) + ("" if reply["answer"]["converged"] else " (not converged)")
            return float(reply["seconds"]) / size

        with ExitStack() as stack:
            timers: dict[str, Callable[[], float]] = {
                str(n): partial(seconds, stack.enter_context(simulated(bench, name, task, n)), n) for n in sizes
            }
            # A million rows can take most of a minute, so they are timed once.
            timers[str(sizes[-1])] = cache(timers[str(sizes[-1])])
            times = interleaved(timers, bench.rounds)
        return [title, *(f"{duration(times[str(size)])}, {notes[size]}" for size in sizes)]

    rows = (row(*entry) for entry in GROWING if bench.wants(entry[1]))
    return table(["time a row, and memory", *(f"{size:,} rows" for size in sizes)], rows)
