"""Finds the Stan program that takes a case, and its data. Models that are not linear are known by their equations."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special
from stan_linear import linear_forms
from stan_source import UNIFORM, Draws, Form, Mismatch, Parameter, Source, only, require

# In the order of curves.stan, each with its parameters.
CURVES = (
    ("{a} - {b} * {c}^<x>", "a b c"),
    ("<dose> * {a} / ({b} * ({a} - {c})) * (exp(-{c} * <x>) - exp(-{a} * <x>))", "a b c"),
    ("{a} + ({b} - {a}) / (1 + ({c} / <x>)^{d})", "a b c d"),
    ("{a} + if(<x> < {b}, {c}, {d}) * (<x> - {b})", "a b c d"),
)


def columns(variable: str, names: list[str]) -> Callable[[Draws], Draws]:
    return lambda draws: dict(zip(names, draws[variable].T, strict=True))


def asked(source: Source, hidden: list[str]) -> tuple[list[str], dict[str, object]]:
    """The targets among the rows' hidden nodes, and the data that name their rows."""
    names = [name for name in hidden if name in source.case.targets]
    return names, {"T": len(names), "asked": [hidden.index(name) + 1 for name in names]}


def curve(kind: int, source: Source) -> Form:
    template, keys = CURVES[kind - 1]
    found = source.match(f"normal({template}, {{sd}})", source.rows)
    data = {"kind": kind, "N": len(source.y), "y": source.y, "x": found["x"], "dose": found.get("dose", 0 * source.y)}
    return Form("vectorised", "curves", source.shared(found, f"{keys} sd"), data)


def mixture(kind: int, source: Source) -> Form:
    template, keys = (
        ("normal({a}, {c}); normal({b}, {d})", "a b c d"),
        ("normal({a} <x> * {c}, {sd}); normal({b} <x> * {d}, {sd})", "a b c d sd"),
        ("normal({a}, <x>); normal({b}, <x>)", "a b"),
    )[kind - 1]
    found, labels = source.match(template, source.rows), source.parents(source.rows)
    theta, first_chance = source.shared(found, keys), 0
    if kind == 3:
        require(source.parents(labels[1:]) == labels[:-1])
        theta += source.shared(source.match("{p}; 1 - {p}; 1 - {q}; {q}", labels[1:]), "p q")
        first_chance = source.match("<p>; <q>", labels[:1])["p"][0]
    else:
        require(len(set(labels)) == len(labels))
        theta += source.shared(source.match("{p}; 1 - {p}", labels), "p")
    names, rows = asked(source, labels)
    require(source.ordered in ([], [(theta[0].node, theta[1].node)]) and (kind == 2 or not names))
    data = {"kind": kind, "N": len(source.y), "y": source.y, "x": found.get("x", 0 * source.y), **rows}
    data |= {"in_order": len(source.ordered), "first_chance": first_chance}
    return Form("labels summed out", "mixture", theta, data, columns("share", names))


def garch(source: Source) -> Form:
    rows = source.match("normal({mean}, sqrt({v}))", source.rows)
    steps = source.match("{floor} + {a} * ({y} - {mean})^2 + {b} * {v}", rows["v"][1:])
    require((steps["y"], steps["v"], steps["mean"]) == (source.rows[:-1], rows["v"][:-1], rows["mean"][1:]))
    theta, persistence = source.shared(steps, "mean floor a"), only(steps["b"])
    require(source.match("uniform(0, 1 - {a})", [persistence])["a"] == [theta[2].node])
    theta.append(Parameter("", UNIFORM, 0, 0, 0, 1, 0.5))
    data = {"kind": 1, "N": len(source.y), "y": source.y, "first_variance": source.match("<v>", rows["v"][:1])["v"][0]}
    return Form("recursion", "series", theta, data, lambda d: {persistence: d["theta"][:, 3] * (1 - d["theta"][:, 2])})


def arma(source: Source) -> Form:
    rows = source.match("normal({v}, {sd})", source.rows)
    steps = source.match("{mean} + {a} * {y} + {b} * ({y} - {v})", rows["v"][1:])
    first = source.match("{mean} + {a} * {mean}", rows["v"][:1])
    require((steps["y"], steps["v"]) == (source.rows[:-1], rows["v"][:-1]))
    theta = source.shared({key: steps[key] + first.get(key, []) for key in steps} | {"sd": rows["sd"]}, "mean a b sd")
    return Form("recursion", "series", theta, {"kind": 2, "N": len(source.y), "y": source.y, "first_variance": 0})


def gamma_rates(source: Source) -> Form:
    rows = source.match("poisson(<x> * {rate})", source.rows)
    require(len(set(rows["rate"])) == len(source.rows))
    theta = source.shared(source.match("gamma({a}, 1 / {b})", rows["rate"]), "a b")
    names, data = asked(source, rows["rate"])
    data |= {"kind": 1, "N": len(source.y), "count": source.y.astype(int), "x": rows["x"]}
    return Form("rates integrated out", "counts", theta, data, columns("rate", names))


def extra_zeros(source: Source) -> Form:
    rows, labels = (
        source.match("binomial(<x>, logistic({a})); binomial(<x>, 0)", source.rows),
        source.parents(source.rows),
    )
    theta = source.shared(rows | source.match("1 - logistic({b}); logistic({b})", labels), "a b")
    names, data = asked(source, labels)
    require(len(set(labels)) == len(labels) and not names)
    data |= {"kind": 2, "N": len(source.y), "count": source.y.astype(int), "x": rows["x"]}
    return Form("labels summed out", "counts", theta, data)


def listed(source: Source, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The values and weights of a number that is given by a discrete node."""
    texts = source.texts[name], source.texts[source.parents([name])[0]]
    try:
        values, weights = (np.array(text.split(";"), float) for text in texts)
    except ValueError as problem:
        raise Mismatch from problem
    return values, weights


def change_point(source: Source) -> Form:
    rows = source.match("poisson(if({point} >= <time>, {a}, {b}))", source.rows)
    point, times = only(rows["point"]), np.array(rows["time"])
    if "given" in source.entries[point]:
        start, weights = listed(source, point)
        width = 0 * start
    else:
        prior = source.parameter(point)
        require(prior.family == UNIFORM)
        edges = np.unique(np.clip([prior.low, *times, prior.high], prior.low, prior.high))
        start, weights, width = edges[:-1], np.diff(edges), np.diff(edges)
    early = 1.0 * (start[:, None] >= times)
    statistics = np.column_stack([column for side in (early, 1 - early) for column in (side @ source.y, -side.sum(1))])
    data = {"kind": 1, "N": len(start), "log_weight": np.log(weights), "statistics": statistics}
    data |= {"start": start, "width": width}
    return Form("change summed out", "choice", source.shared(rows, "a b"), data, columns("unknown", [point]))


def unknown_trials(source: Source) -> Form:
    rows, y = source.match("binomial({n}, {p})", source.rows), source.y
    values, weights = listed(source, only(rows["n"]))
    values, weights = values[values >= y.max()], weights[values >= y.max()]
    ways = (special.gammaln(values[:, None] + 1) - special.gammaln(values[:, None] - y + 1)).sum(axis=1)
    data = {"kind": 2, "N": len(values), "log_weight": np.log(weights) + ways, "start": values, "width": 0 * values}
    data["statistics"] = [[y.sum(), (n - y).sum()] for n in values]
    return Form("trials summed out", "choice", source.shared(rows, "p"), data, columns("unknown", rows["n"][:1]))


def survival(kind: int, source: Source) -> Form:
    censored = {name: bound for (name, sign), bound in source.bounds.items() if sign == ">"}
    require(len(censored) == len(source.bounds))
    template = "weibull({shape}, exp(-{b} / {shape}))" if kind == 1 else "weibull({shape}, {b})"
    rows = source.match(template, [*source.rows, *censored])
    groups = sorted(set(rows["b"])) if kind == 1 else [only(rows["b"])]
    theta, y = source.shared(rows, "shape") + list(map(source.parameter, groups)), [*source.y, *censored.values()]
    data = {"kind": kind, "N": len(y), "y": y, "failed": [1] * len(source.y) + [0] * len(censored)}
    data["member"] = [[int(name == group) for group in groups] for name in rows["b"]]
    shift = theta[0].start * np.log(y).mean() if kind == 1 else 0
    raw = [theta[0].start, *(parameter.start + shift for parameter in theta[1:])]
    return Form("centred times", "survival", theta, data, start={"raw": raw})


READERS: list[Callable[[Source], Form]] = [
    *(partial(curve, kind) for kind in (1, 2, 3, 4)),
    *(partial(mixture, kind) for kind in (1, 2, 3)),
    *(partial(survival, kind) for kind in (1, 2)),
    *(garch, arma, gamma_rates, extra_zeros, change_point, unknown_trials),
]


def takes_findings(form: Form, source: Source) -> bool:
    """Only lifetimes may be censored, and only a mixture's means may be ordered."""
    bounded = {name for name, _ in source.bounds} - {parameter.node for parameter in form.theta}
    return (not bounded or form.program == "survival") and (not source.ordered or form.program == "mixture")


def forms(source: Source) -> list[Form]:
    """Empty if no program takes the case."""
    found = []
    with suppress(Mismatch):
        found += linear_forms(source)
    for reader in READERS:
        with suppress(Mismatch):
            found.append(reader(source))
    starts = [{"theta": [parameter.start for parameter in form.theta]} | (form.start or {}) for form in found]
    return [replace(f, start=start) for f, start in zip(found, starts, strict=True) if takes_findings(f, source)]
